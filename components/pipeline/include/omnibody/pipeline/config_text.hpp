#pragma once

#include <string>
#include <vector>

#include "omnibody/pipeline/config.hpp"

namespace omnibody {

/// Changes to the defaults. A later one overrides an earlier one.
struct ConfigSources {
  std::string preset = "default";
  std::string file;                      ///< YAML with nested or dotted keys; empty for none.
  std::vector<std::string> assignments;  ///< Each is KEY=VALUE.
};

/// Throws InputError for an unknown preset or key, a value out of range or an unreadable file.
Config load_config(const ConfigSources& sources);

/// Every key with its value, range and meaning, as a file that load_config reads.
std::string config_as_yaml(Config config);

/// The reference page, docs/configuration.md.
std::string config_reference();

}  // namespace omnibody

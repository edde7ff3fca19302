#pragma once

#include "command_line.hpp"
#include "omnibody/pipeline/config_text.hpp"

namespace omnibody {

/// --preset, --config and --set.
void add_config_options(Command command, ConfigSources& sources);

}  // namespace omnibody

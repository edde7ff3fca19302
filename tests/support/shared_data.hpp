#pragma once

#include <optional>
#include <string>

namespace omnibody::test {

/// The path of a file or folder of real data, such as "data/stereo-pair", or nothing where it is absent.
std::optional<std::string> shared_path(const std::string& relative);

}  // namespace omnibody::test

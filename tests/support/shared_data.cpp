#include "shared_data.hpp"

#include <filesystem>

namespace omnibody::test {

std::optional<std::string> shared_path(const std::string& relative) {
  const auto path = std::filesystem::path(OMNIBODY_SHARED_DIR) / relative;
  if (!std::filesystem::exists(path)) return std::nullopt;
  return path.string();
}

}  // namespace omnibody::test

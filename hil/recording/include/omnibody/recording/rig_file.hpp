#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "omnibody/recording/image_file.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// Reads a Kalibr camchain, a EuRoC sensor.yaml or folder, or a KITTI calibration, and names the cameras camN.
/// KITTI's files need the images' size: most do not state it, and the rest describe two. Throws InputError.
Rig read_rig(const std::filesystem::path& path, std::vector<std::string>* warnings = nullptr,
             std::optional<ImageSize> image_size = std::nullopt);

/// Writes a Kalibr camchain with the body as its IMU, and any masks as PNG files beside it.
void write_rig(const Rig& rig, const std::filesystem::path& path);

}  // namespace omnibody

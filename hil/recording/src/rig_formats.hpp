#pragma once

#include <optional>
#include <string>
#include <vector>

#include "folders.hpp"
#include "omnibody/recording/image_file.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

inline constexpr std::size_t kMaxRigFileBytes = 1U << 20U;

inline std::string camera_name(std::int64_t number) { return "cam" + std::to_string(number); }

/// A Kalibr camchain, or one EuRoC sensor.yaml as cam0.
Rig parse_yaml_rig(const Path& file, const std::string& text, std::vector<std::string>& warnings);

bool is_kitti_calibration(const std::string& text);
Rig parse_kitti_rig(const Path& file, const std::string& text, std::optional<ImageSize> image_size);

// The checks that all formats share. Each throws InputError with the file and the key.

/// From the first three rows of a 4x4 matrix.
Pose checked_pose(const Path& file, const std::string& key, const std::vector<double>& rows);
ImageSize checked_size(const Path& file, const std::string& key, const std::vector<double>& width_height);
Intrinsics checked_intrinsics(const Path& file, const std::string& key, const Intrinsics& intrinsics, ImageSize size);

}  // namespace omnibody

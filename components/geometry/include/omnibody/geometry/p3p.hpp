#pragma once

#include <array>

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/fixed_vector.hpp"

namespace omnibody {

/// Every T_camera_world that puts three points on their unit bearings:
///
///   depth_i bearing_i = R point_i + t,   depth_i > 0
///
/// The three distances between the points give two conics in the depths; a degenerate member of their pencil is a pair
/// of planes (Persson and Nordberg 2018). None for points on one line.
InlineVector<Pose, 4> solve_p3p(const std::array<Vec3, 3>& bearings, const std::array<Vec3, 3>& points) noexcept;

}  // namespace omnibody

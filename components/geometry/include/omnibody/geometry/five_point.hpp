#pragma once

#include <array>

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/fixed_vector.hpp"

namespace omnibody {

/// Every T_second_first with a unit translation under which five pairs of unit bearings meet in front of both cameras
/// (Nistér 2004):
///
///   second_i^T E first_i = 0,   E = skew(t) R,   det E = 0,   2 E E^T E - trace(E E^T) E = 0
InlineVector<Pose, 10> solve_five_point(const std::array<Vec3, 5>& first, const std::array<Vec3, 5>& second) noexcept;

}  // namespace omnibody

#pragma once

#include <algorithm>

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// The symmetric epipolar distance: the larger of the two angles of a unit bearing from the other's epipolar plane.
///
///   sin(angle) = |b . (first x second)| / min(|b x first|, |b x second|)
///
/// All three are in one frame, and the baseline b may have any length. Zero where there is no plane: without a
/// baseline, or with a bearing along it.
inline double epipolar_angle(const Vec3& baseline, const Vec3& first, const Vec3& second) noexcept {
  const Vec3 normal = baseline.cross(first);
  const double shorter = std::sqrt(std::min(normal.squaredNorm(), baseline.cross(second).squaredNorm()));
  if (shorter == 0) return 0;
  return std::asin(std::min(std::abs(normal.dot(second)) / shorter, 1.0));
}

}  // namespace omnibody

#pragma once

#include <optional>
#include <span>

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

struct Ray {
  Vec3 origin;
  Vec3 direction;  ///< Unit length.
};

/// The point with the least sum of squared distances to the rays (Ramalingam, Lodha and Sturm 2006):
///
///   sum (I - d d^T) (point - origin) = 0
///
/// Nothing if the rays are parallel, or if the point lies behind an origin.
std::optional<Vec3> triangulate_midpoint(std::span<const Ray> rays) noexcept;

}  // namespace omnibody

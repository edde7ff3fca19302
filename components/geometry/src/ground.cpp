#include "omnibody/geometry/ground.hpp"

#include <algorithm>

namespace omnibody {

double Ground::height_of(const Vec3& point) const noexcept { return up.dot(point) + offset; }

double Ground::inverse_range(const Vec3& centre, const Vec3& bearing) const noexcept {
  const double height = height_of(centre);
  return known && height > 0 ? std::max(0.0, -up.dot(bearing) / height) : 0;
}

double Ground::min_inverse_range(const Vec3& centre, const Vec3& bearing) const noexcept {
  constexpr double kDrop = 0.3;
  constexpr double kSlope = 0.03;
  const double height = height_of(centre);
  return known && height > 0 ? std::max(0.0, (-up.dot(bearing) - kSlope) / (height + kDrop)) : 0;
}

Ground Ground::in(const Pose& T_a_b) const noexcept {
  const Vec3 turned = T_a_b.rotation * up;
  return {turned, offset - turned.dot(T_a_b.translation), known};
}

}  // namespace omnibody

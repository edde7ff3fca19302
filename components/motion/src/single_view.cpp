#include "omnibody/motion/single_view.hpp"

#include <algorithm>

namespace omnibody {

SingleViewEvidence single_view_evidence(const Vec3& before, const Vec3& now, const Vec3& displacement,
                                        double min_inverse_range, double max_inverse_range) noexcept {
  const double ahead = displacement.dot(now);
  const Vec3 sideways = displacement - ahead * now;
  const double lever = sideways.norm();
  // At rest, or on the epipole, a static point has no flow at all.
  if (lever < 1e-9) return {angle_between(before, now), 0};

  const Vec3 along = sideways / lever;
  const double flow = std::atan2(before.dot(along), before.dot(now));
  const auto flow_at = [&](double inverse_range) {
    return std::atan2(inverse_range * lever, 1 + inverse_range * ahead);
  };
  return {std::asin(std::min(1.0, std::abs(before.dot(now.cross(along))))),
          std::max({0.0, flow_at(min_inverse_range) - flow, flow - flow_at(max_inverse_range)})};
}

}  // namespace omnibody

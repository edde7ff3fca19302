#pragma once

#include "omnibody/geometry/pose.hpp"

namespace omnibody {

/// The road under the vehicle, as a plane.
struct Ground {
  Vec3 up = Vec3::UnitZ();
  double offset = 0;   ///< The height of the frame's origin.
  bool known = false;  ///< Until then `up` is a guess and `offset` means nothing.

  double height_of(const Vec3& point) const noexcept;

  /// One over the distance at which a ray meets the road; zero if it never does.
  double inverse_range(const Vec3& centre, const Vec3& bearing) const noexcept;

  /// A bound on the inverse range of anything along a ray. It allows for a verge, and for a road that falls away.
  double min_inverse_range(const Vec3& centre, const Vec3& bearing) const noexcept;

  /// This plane, given in frame b, as frame a has it.
  Ground in(const Pose& T_a_b) const noexcept;
};

}  // namespace omnibody

#pragma once

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// The rotation about a vector, by its length.
Mat3 rotation_exp(const Vec3& rotation_vector) noexcept;
Vec3 rotation_log(const Mat3& rotation) noexcept;

/// A rigid transform. T_a_b takes points from frame b to frame a.
struct Pose {
  Mat3 rotation = Mat3::Identity();
  Vec3 translation = Vec3::Zero();

  Vec3 operator*(const Vec3& point) const noexcept;
  Pose operator*(const Pose& other) const noexcept;
  Pose inverse() const noexcept;

  /// The update of every solver: a shift (first three) and a turn (last three), both in the pose's own frame.
  Pose moved(const Vec6& step) const noexcept;
  /// The step for which moved(step) is `target`.
  Vec6 step_to(const Pose& target) const noexcept;

  /// Removes the rounding error that long chains of products leave in the rotation.
  Pose normalized() const noexcept;
};

}  // namespace omnibody

#pragma once

#include "omnibody/geometry/pose.hpp"

namespace omnibody {

/// One camera's measurement of a point, in the body frame, so that solvers need not know the lens.
struct Sighting {
  Vec3f bearing = Vec3f::UnitZ();  ///< Unit length, from the camera's centre.
  /// Takes a unit vector near the bearing to its error in standard deviations; the bearing itself maps to zero.
  Eigen::Matrix<float, 2, 3> whiten = Eigen::Matrix<float, 2, 3>::Zero();
  int camera = 0;
};

/// The point origin + direction / inverse_depth. Far points, and those of unknown depth, are ordinary in this form.
struct Landmark {
  Vec3 origin = Vec3::Zero();  ///< Never optimised: usually where a camera first saw the point from.
  Vec3 direction = Vec3::UnitZ();
  double inverse_depth = 0;

  /// The way from `centre` to the point, times the inverse depth.
  Vec3 seen_from(const Vec3& centre) const noexcept { return direction + inverse_depth * (origin - centre); }
  Vec3 position() const noexcept;

  /// The update of every solver: two steps along tangent_basis(direction), and one in inverse depth.
  Landmark moved(const Vec3& step) const noexcept;
};

/// error = whiten * unit(R_world_body^T * landmark.seen_from(T_world_body * camera_in_body))
struct Reprojection {
  Vec2 error;
  Mat23 d_landmark;  ///< By the step of Landmark::moved.
  Mat26 d_pose;      ///< By the step of Pose::moved.
  bool in_front;     ///< The error is also small for a point straight behind the camera.
};

Reprojection reproject(const Landmark& landmark, const Pose& T_world_body, const Vec3& camera_in_body,
                       const Sighting& sighting) noexcept;

}  // namespace omnibody

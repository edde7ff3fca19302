#include "omnibody/geometry/landmark.hpp"

namespace omnibody {

Landmark Landmark::moved(const Vec3& step) const noexcept {
  return {origin, (direction + tangent_basis(direction) * step.head<2>()).normalized(), inverse_depth + step.z()};
}

Vec3 Landmark::position() const noexcept { return origin + direction / inverse_depth; }

Reprojection reproject(const Landmark& landmark, const Pose& T_world_body, const Vec3& camera_in_body,
                       const Sighting& sighting) noexcept {
  const Mat3 R_body_world = T_world_body.rotation.transpose();
  const Vec3 origin = R_body_world * (landmark.origin - T_world_body.translation);
  const Vec3 scaled = R_body_world * landmark.direction + landmark.inverse_depth * origin;
  const Vec3 ray = scaled - landmark.inverse_depth * camera_in_body;
  const double inverse_length = 1 / ray.norm();
  const Vec3 unit = ray * inverse_length;
  const Mat23 whiten = sighting.whiten.cast<double>();

  Reprojection result;
  result.error = whiten * unit;
  const Mat23 d_ray = (whiten - result.error * unit.transpose()) * inverse_length;
  result.d_landmark.leftCols<2>() = d_ray * R_body_world * tangent_basis(landmark.direction);
  result.d_landmark.col(2) = d_ray * (origin - camera_in_body);
  result.d_pose.leftCols<3>() = -landmark.inverse_depth * d_ray;
  result.d_pose.rightCols<3>() = d_ray * skew(scaled);
  result.in_front = unit.dot(sighting.bearing.cast<double>()) > 0;
  return result;
}

}  // namespace omnibody

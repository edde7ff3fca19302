#include "omnibody/geometry/pose.hpp"

namespace omnibody {

Mat3 rotation_exp(const Vec3& rotation_vector) noexcept {
  const double angle = rotation_vector.norm();
  if (angle < 1e-10) return Mat3::Identity() + skew(rotation_vector);
  return Eigen::AngleAxisd(angle, rotation_vector / angle).toRotationMatrix();
}

Vec3 rotation_log(const Mat3& rotation) noexcept {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Vec6 Pose::step_to(const Pose& target) const noexcept {
  const Pose relative = inverse() * target;
  Vec6 step;
  step << relative.translation, rotation_log(relative.rotation);
  return step;
}

Pose Pose::normalized() const noexcept {
  return {Eigen::Quaterniond(rotation).normalized().toRotationMatrix(), translation};
}

Vec3 Pose::operator*(const Vec3& point) const noexcept { return rotation * point + translation; }

Pose Pose::operator*(const Pose& other) const noexcept {
  return {rotation * other.rotation, *this * other.translation};
}

Pose Pose::inverse() const noexcept { return {rotation.transpose(), -(rotation.transpose() * translation)}; }

Pose Pose::moved(const Vec6& step) const noexcept { return *this * Pose{rotation_exp(step.tail<3>()), step.head<3>()}; }

}  // namespace omnibody

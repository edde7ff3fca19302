#pragma once

#include <cmath>
#include <numbers>

#include <Eigen/Core>
#include <Eigen/Geometry>

namespace omnibody {

using Vec2 = Eigen::Vector2d;
using Vec3 = Eigen::Vector3d;
using Vec6 = Eigen::Matrix<double, 6, 1>;
using Mat2 = Eigen::Matrix2d;
using Mat3 = Eigen::Matrix3d;
using Mat6 = Eigen::Matrix<double, 6, 6>;
using Mat23 = Eigen::Matrix<double, 2, 3>;
using Mat32 = Eigen::Matrix<double, 3, 2>;
using Mat26 = Eigen::Matrix<double, 2, 6>;
using Vec2f = Eigen::Vector2f;
using Vec3f = Eigen::Vector3f;
using Mat2f = Eigen::Matrix2f;

constexpr double radians(double angle_deg) noexcept { return angle_deg * std::numbers::pi / 180; }
constexpr double degrees(double angle_rad) noexcept { return angle_rad * 180 / std::numbers::pi; }

template <typename T>
constexpr T square(T x) noexcept {
  return x * x;
}

/// skew(a) * b is the cross product of a and b.
inline Mat3 skew(const Vec3& a) noexcept {
  Mat3 m;
  m << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return m;
}

/// Two unit vectors at right angles to each other and to a unit vector (Duff et al. 2017).
inline Mat32 tangent_basis(const Vec3& n) noexcept {
  const double sign = std::copysign(1.0, n.z());
  const double a = -1 / (sign + n.z());
  const double b = n.x() * n.y() * a;
  Mat32 basis;
  basis << 1 + sign * n.x() * n.x() * a, b, sign * b, sign + n.y() * n.y() * a, -sign * n.x(), -n.y();
  return basis;
}

/// Accurate for small angles too; the vectors may have any length.
inline double angle_between(const Vec3& a, const Vec3& b) noexcept { return std::atan2(a.cross(b).norm(), a.dot(b)); }

}  // namespace omnibody

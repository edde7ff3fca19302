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
Mat3 skew(const Vec3& a) noexcept;

/// Two unit vectors at right angles to each other and to a unit vector (Duff et al. 2017).
Mat32 tangent_basis(const Vec3& n) noexcept;

/// Accurate for small angles too; the vectors may have any length.
double angle_between(const Vec3& a, const Vec3& b) noexcept;

}  // namespace omnibody

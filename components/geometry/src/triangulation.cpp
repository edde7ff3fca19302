#include "omnibody/geometry/triangulation.hpp"

namespace omnibody {

std::optional<Vec3> triangulate_midpoint(std::span<const Ray> rays) noexcept {
  constexpr double kMinParallaxRad = 1e-6;
  if (rays.size() < 2) return std::nullopt;

  // About the first origin, so that precision does not depend on how far the car has come.
  const Vec3& centre = rays.front().origin;
  Mat3 normal = Mat3::Zero();
  Vec3 right = Vec3::Zero();
  for (const Ray& ray : rays) {
    const Mat3 across = Mat3::Identity() - ray.direction * ray.direction.transpose();
    normal += across;
    right += across * (ray.origin - centre);
  }
  // For two rays the determinant is 2 sin^2(parallax); it grows with the cube of their number.
  const double pairs = static_cast<double>(rays.size()) / 2;
  if (!(normal.determinant() > 2 * square(kMinParallaxRad) * pairs * pairs * pairs)) return std::nullopt;

  const Vec3 point = centre + normal.inverse() * right;
  for (const Ray& ray : rays) {
    if (!(ray.direction.dot(point - ray.origin) > 0)) return std::nullopt;
  }
  return point;
}

}  // namespace omnibody

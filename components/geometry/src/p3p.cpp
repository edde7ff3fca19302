#include "omnibody/geometry/p3p.hpp"

#include <optional>

#include "cofactors.hpp"
#include "polynomial.hpp"

namespace omnibody {
namespace {

constexpr double kMinSine = 1e-8;       // Of the angle at the triangle's first corner.
constexpr double kMaxSideError = 1e-6;  // As a share of the squared sides.
constexpr int kPolishSteps = 3;

/// The law of cosines: depths^T forms[i] depths = squared[i], for the side opposite corner i.
struct Sides {
  std::array<Mat3, 3> forms;
  Vec3 squared;

  Sides(const std::array<Vec3, 3>& bearings, const std::array<Vec3, 3>& points) noexcept {
    for (int i = 0; i < 3; ++i) {
      const int a = (i + 1) % 3;
      const int b = (i + 2) % 3;
      forms[i].setZero();
      forms[i](a, a) = forms[i](b, b) = 1;
      forms[i](a, b) = forms[i](b, a) = -bearings[a].dot(bearings[b]);
      squared[i] = (points[a] - points[b]).squaredNorm();
    }
  }

  /// Scales depths that are right up to a factor, and polishes them with Newton's method.
  std::optional<Vec3> fit(Vec3 depths) const noexcept {
    const double length = depths.dot((forms[0] + forms[1] + forms[2]) * depths);
    depths *= std::copysign(std::sqrt(squared.sum() / length), depths.x());
    for (int step = 0; depths.minCoeff() > 0; ++step) {
      Mat3 half_slope;
      for (int i = 0; i < 3; ++i) half_slope.row(i) = forms[i] * depths;
      const Vec3 error = half_slope * depths - squared;
      const double share = error.norm() / squared.sum();
      if (share < 1e-12 || (step == kPolishSteps && share < kMaxSideError)) return depths;
      if (step == kPolishSteps) break;
      depths -= half_slope.inverse() * error / 2;
    }
    return std::nullopt;
  }
};

/// The normals of the two planes that make up a singular member of the pencil first + x second.
std::optional<std::array<Vec3, 2>> plane_pair(const Mat3& first, const Mat3& second) noexcept {
  const Polynomial<3> determinant{{first.determinant(), cofactors(first).cwiseProduct(second).sum(),
                                   cofactors(second).cwiseProduct(first).sum(), second.determinant()}};
  // For g h^T + h g^T the cofactors are -(g x h)(g x h)^T. Take the member whose planes are furthest apart.
  Mat3 conic = Mat3::Zero();
  double widest = 0;
  const auto consider = [&](const Mat3& member) {
    const double width = -cofactors(member).trace() / member.squaredNorm();
    if (!(width > widest)) return;
    widest = width;
    conic = member;
  };
  for (const double x : real_roots(determinant)) consider(first + x * second);
  if (std::abs(determinant.coefficients[3]) < 1e-12 * std::abs(determinant.coefficients[2])) consider(second);
  if (widest == 0) return std::nullopt;

  const Mat3 outer = -cofactors(conic);
  int row = 0;
  int column = 0;
  const double largest = outer.diagonal().maxCoeff(&column);
  const Mat3 rank_one = conic + skew(outer.col(column) / std::sqrt(largest));
  rank_one.cwiseAbs().maxCoeff(&row, &column);
  return std::array<Vec3, 2>{rank_one.row(row).normalized(), rank_one.col(column).normalized()};
}

/// Orthonormal axes that move with a triangle.
Mat3 axes_of(const std::array<Vec3, 3>& corners) noexcept {
  Mat3 axes;
  axes.col(0) = (corners[1] - corners[0]).normalized();
  axes.col(1) = axes.col(0).cross(corners[2] - corners[0]).normalized();
  axes.col(2) = axes.col(0).cross(axes.col(1));
  return axes;
}

}  // namespace

InlineVector<Pose, 4> solve_p3p(const std::array<Vec3, 3>& bearings, const std::array<Vec3, 3>& points) noexcept {
  InlineVector<Pose, 4> poses;
  const Sides sides(bearings, points);
  const double area_squared = (points[1] - points[0]).cross(points[2] - points[0]).squaredNorm();
  if (!(area_squared > square(kMinSine) * sides.squared[1] * sides.squared[2])) return poses;

  // Dividing by the longest side keeps the two conics apart.
  int longest = 0;
  const double scale = 1 / sides.squared.maxCoeff(&longest);
  const auto conic = [&](int i) -> Mat3 { return sides.forms[i] - scale * sides.squared[i] * sides.forms[longest]; };
  const Mat3 first = conic((longest + 1) % 3);
  const Mat3 second = conic((longest + 2) % 3);
  const auto planes = plane_pair(first, second);
  if (!planes) return poses;

  const Mat3 world_axes = axes_of(points);
  for (const Vec3& normal : *planes) {
    // Within the plane the two conics are multiples of each other, and one may vanish.
    const Mat32 basis = tangent_basis(normal);
    const Mat2 a = basis.transpose() * first * basis;
    const Mat2 b = basis.transpose() * second * basis;
    const Mat2& form = a.squaredNorm() > b.squaredNorm() ? a : b;
    const double discriminant = -form.determinant();
    if (discriminant < -1e-12 * form.squaredNorm()) continue;
    const double q = -form(0, 1) - std::copysign(std::sqrt(std::max(discriminant, 0.0)), form(0, 1));
    for (const Vec2& root : {Vec2(q, form(0, 0)), Vec2(form(1, 1), q)}) {
      const std::optional<Vec3> depths = sides.fit(basis * root);
      if (!depths) continue;
      const std::array<Vec3, 3> seen{depths->x() * bearings[0], depths->y() * bearings[1], depths->z() * bearings[2]};
      const Mat3 rotation = axes_of(seen) * world_axes.transpose();
      poses.push_back({rotation, seen[0] - rotation * points[0]});
    }
  }
  return poses;
}

}  // namespace omnibody

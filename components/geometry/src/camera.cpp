#include "omnibody/geometry/camera.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace omnibody {
namespace {

constexpr double kEdgeMarginRad = 1e-4;  // Every model is singular on the very edge of its domain.
constexpr int kDomainSteps = 2000;
constexpr int kBisections = 40;
constexpr int kMaxNewtonSteps = 100;
constexpr int kMaxHalvings = 30;
constexpr double kTolerance = 1e-12;

// Radial-tangential distortion.

bool is_distorted(const RadialTangential& d) { return d.k1 != 0 || d.k2 != 0 || d.k3 != 0 || d.p1 != 0 || d.p2 != 0; }

inline double gain(const RadialTangential& d, double r2) { return 1 + r2 * (d.k1 + r2 * (d.k2 + r2 * d.k3)); }
inline double d_gain(const RadialTangential& d, double r2) { return d.k1 + r2 * (2 * d.k2 + 3 * r2 * d.k3); }

inline Vec2 distort(const RadialTangential& d, const Vec2& m) {
  const double r2 = m.squaredNorm();
  const double common = gain(d, r2) + 2 * (d.p1 * m.y() + d.p2 * m.x());
  return {common * m.x() + d.p2 * r2, common * m.y() + d.p1 * r2};
}

inline Mat2 d_distort(const RadialTangential& d, const Vec2& m) {
  const double x = m.x();
  const double y = m.y();
  const double r2 = x * x + y * y;
  const double g = gain(d, r2);
  const double dg = 2 * d_gain(d, r2);
  Mat2 jacobian;
  jacobian(0, 0) = g + dg * x * x + 2 * d.p1 * y + 6 * d.p2 * x;
  jacobian(1, 1) = g + dg * y * y + 6 * d.p1 * y + 2 * d.p2 * x;
  jacobian(0, 1) = jacobian(1, 0) = dg * x * y + 2 * (d.p1 * x + d.p2 * y);
  return jacobian;
}

// The Jacobian is symmetric, so the distortion is one to one on a disc where it is positive definite. The tangential
// terms move its eigenvalues by at most 6 |p| r.
bool rises(const RadialTangential& d, double radius) {
  const double r2 = radius * radius;
  const double slowest = gain(d, r2) + std::min(0.0, 2 * r2 * d_gain(d, r2));
  return slowest > 6 * radius * std::sqrt(d.p1 * d.p1 + d.p2 * d.p2);
}

double distorted_radius_bound(const RadialTangential& d, double radius) {
  return radius * gain(d, radius * radius) + 3 * radius * radius * std::hypot(d.p1, d.p2);
}

// Newton's method, with steps halved until they stay in the disc and lower the error.
std::optional<Vec2> undistort(const RadialTangential& d, const Vec2& target, double max_radius) {
  const double max_r2 = square(max_radius);
  const double tolerance2 = square(kTolerance) * (1 + target.squaredNorm());
  Vec2 m = target.squaredNorm() < max_r2 ? target : Vec2(0.9 * max_radius * target.normalized());
  Vec2 error = distort(d, m) - target;
  for (int i = 0; i < kMaxNewtonSteps; ++i) {
    const double error2 = error.squaredNorm();
    if (error2 <= tolerance2) return m;
    const Mat2 j = d_distort(d, m);
    Vec2 step(j(1, 1) * error.x() - j(0, 1) * error.y(), j(0, 0) * error.y() - j(0, 1) * error.x());
    step *= 1 / (j(0, 0) * j(1, 1) - square(j(0, 1)));
    for (int halvings = 0;; ++halvings, step *= 0.5) {
      if (halvings == kMaxHalvings) return std::nullopt;
      error = distort(d, m - step) - target;
      if (error.squaredNorm() < error2 && (m - step).squaredNorm() <= max_r2) break;
    }
    m -= step;
  }
  return std::nullopt;
}

// The equidistant polynomial.

inline double radius_at(const EquidistantLens& lens, double angle) {
  const double t2 = angle * angle;
  return angle * (1 + t2 * (lens.k1 + t2 * (lens.k2 + t2 * (lens.k3 + t2 * lens.k4))));
}

inline double slope_at(const EquidistantLens& lens, double angle) {
  const double t2 = angle * angle;
  return 1 + t2 * (3 * lens.k1 + t2 * (5 * lens.k2 + t2 * (7 * lens.k3 + t2 * 9 * lens.k4)));
}

// Newton's method inside a shrinking bracket.
double angle_at(const EquidistantLens& lens, double radius, double max_angle) {
  double low = 0;
  double high = max_angle;
  double angle = std::min(radius, 0.9 * max_angle);
  for (int i = 0; i < kMaxNewtonSteps; ++i) {
    const double error = radius_at(lens, angle) - radius;
    if (std::abs(error) <= kTolerance * radius) break;
    (error > 0 ? high : low) = angle;
    angle -= error / slope_at(lens, angle);
    if (!(angle > low && angle < high)) angle = (low + high) / 2;
  }
  return angle;
}

// The steps of a projection.

template <typename Predicate>
double last_angle_where(Predicate holds, double limit) {
  for (int i = 1; i <= kDomainSteps; ++i) {
    double high = limit * i / kDomainSteps;
    if (holds(high)) continue;
    double low = limit * (i - 1) / kDomainSteps;
    for (int k = 0; k < kBisections; ++k) {
      const double middle = (low + high) / 2;
      (holds(middle) ? low : high) = middle;
    }
    return std::max(low - kEdgeMarginRad, low / 2);
  }
  return limit;
}

inline Vec2 to_pixel(const Intrinsics& k, const Vec2& m, Mat23* d_point) {
  if (d_point) {
    d_point->row(0) *= k.fx;
    d_point->row(1) *= k.fy;
  }
  return {k.fx * m.x() + k.cx, k.fy * m.y() + k.cy};
}

template <typename Lens>
inline Vec2 distort_to_pixel(const Lens& lens, bool distorted, const Vec2& m, Mat23* d_point) {
  if (!distorted) return to_pixel(lens.intrinsics, m, d_point);
  if (d_point) *d_point = d_distort(lens.distortion, m) * *d_point;
  return to_pixel(lens.intrinsics, distort(lens.distortion, m), d_point);
}

inline Vec2 from_pixel(const Intrinsics& k, const Vec2& pixel) {
  return {(pixel.x() - k.cx) / k.fx, (pixel.y() - k.cy) / k.fy};
}

Vec2 project_equidistant(const EquidistantLens& lens, const Vec3& point, Mat23* d_point) {
  const Vec2 side = point.head<2>();
  const double r2 = side.squaredNorm();
  const double z = point.z();
  if (r2 < 1e-18 * z * z) {
    if (d_point) *d_point << 1 / z, 0, -side.x() / (z * z), 0, 1 / z, -side.y() / (z * z);
    return to_pixel(lens.intrinsics, side / z, d_point);
  }
  const double r = std::sqrt(r2);
  const double angle = std::atan2(r, z);
  const double scale = radius_at(lens, angle) / r;
  if (d_point) {
    const double slope = slope_at(lens, angle) / (r2 + z * z);
    d_point->leftCols<2>() = scale * Mat2::Identity() + (slope * z - scale) / r2 * side * side.transpose();
    d_point->col(2) = -slope * side;
  }
  return to_pixel(lens.intrinsics, scale * side, d_point);
}

}  // namespace

Camera::Camera(const Lens& lens, int width, int height) : lens_(lens), width_(width), height_(height) {
  pixels_per_radian_ = std::visit([](const auto& l) { return std::sqrt(l.intrinsics.fx * l.intrinsics.fy); }, lens);
  if (const auto* fisheye = std::get_if<EquidistantLens>(&lens)) {
    max_angle_ = last_angle_where([&](double angle) { return slope_at(*fisheye, angle) > 0; },
                                  std::numbers::pi - kEdgeMarginRad);
    max_distorted_radius_ = radius_at(*fisheye, max_angle_);
  } else {
    // A pinhole is the unified model with xi = 0.
    const auto* unified = std::get_if<UnifiedLens>(&lens);
    const double xi = unified ? unified->xi : 0;
    const RadialTangential& distortion = unified ? unified->distortion : std::get<PinholeLens>(lens).distortion;
    const auto radius = [xi](double angle) { return std::sin(angle) / (std::cos(angle) + xi); };
    distorted_ = is_distorted(distortion);
    max_angle_ = last_angle_where([&](double angle) { return rises(distortion, radius(angle)); },
                                  std::acos(xi > 1 ? -1 / xi : -xi) - kEdgeMarginRad);
    max_radius_ = radius(max_angle_);
    max_distorted_radius_ = distorted_radius_bound(distortion, max_radius_);
    pixels_per_radian_ /= 1 + xi;
  }
  min_cosine_ = std::cos(max_angle_);
}

// Each test is written so that NaN fails it.
std::optional<Vec2> Camera::project(const Vec3& point, Mat23* d_point) const noexcept {
  if (const auto* pinhole = std::get_if<PinholeLens>(&lens_)) {
    const double inverse_z = 1 / point.z();
    const Vec2 m(point.x() * inverse_z, point.y() * inverse_z);
    if (!(inverse_z > 0 && m.squaredNorm() <= square(max_radius_))) return std::nullopt;
    if (d_point) *d_point << inverse_z, 0, -m.x() * inverse_z, 0, inverse_z, -m.y() * inverse_z;
    return distort_to_pixel(*pinhole, distorted_, m, d_point);
  }
  const double length = point.norm();
  if (!(point.z() > min_cosine_ * length && length > 0 && std::isfinite(length))) return std::nullopt;
  if (const auto* unified = std::get_if<UnifiedLens>(&lens_)) {
    const double scale = 1 / (point.z() + unified->xi * length);
    const Vec2 m(point.x() * scale, point.y() * scale);
    if (d_point) {
      const Vec3 d_denominator = unified->xi / length * point + Vec3::UnitZ();
      *d_point = scale * (Mat23::Identity() - m * d_denominator.transpose());
    }
    return distort_to_pixel(*unified, distorted_, m, d_point);
  }
  return project_equidistant(*std::get_if<EquidistantLens>(&lens_), point, d_point);
}

std::optional<Vec3> Camera::unproject(const Vec2& pixel) const noexcept {
  const auto on_plane = [&](const auto& lens) -> std::optional<Vec2> {
    const Vec2 m = from_pixel(lens.intrinsics, pixel);
    if (!(m.squaredNorm() <= square(max_distorted_radius_))) return std::nullopt;
    return distorted_ ? undistort(lens.distortion, m, max_radius_) : m;
  };
  if (const auto* pinhole = std::get_if<PinholeLens>(&lens_)) {
    const std::optional<Vec2> m = on_plane(*pinhole);
    if (!m) return std::nullopt;
    const double z = 1 / std::sqrt(1 + m->squaredNorm());
    return Vec3(m->x() * z, m->y() * z, z);
  }
  if (const auto* unified = std::get_if<UnifiedLens>(&lens_)) {
    const std::optional<Vec2> m = on_plane(*unified);
    if (!m) return std::nullopt;
    const double xi = unified->xi;
    const double r2 = m->squaredNorm();
    const double scale = (xi + std::sqrt(std::max(0.0, 1 + (1 - xi * xi) * r2))) / (1 + r2);
    return Vec3(m->x() * scale, m->y() * scale, scale - xi);
  }
  const EquidistantLens& fisheye = *std::get_if<EquidistantLens>(&lens_);
  const Vec2 m = from_pixel(fisheye.intrinsics, pixel);
  const double radius = m.norm();
  if (!(radius <= max_distorted_radius_)) return std::nullopt;
  if (radius == 0) return Vec3::UnitZ();
  const double angle = angle_at(fisheye, radius, max_angle_);
  const double scale = std::sin(angle) / radius;
  return Vec3(m.x() * scale, m.y() * scale, std::cos(angle));
}

Camera Camera::scaled(double factor) const {
  Lens lens = lens_;
  Intrinsics& k = std::visit([](auto& l) -> Intrinsics& { return l.intrinsics; }, lens);
  // The sensor's corner stays where it is, half a pixel from the first pixel's centre.
  k = {k.fx * factor, k.fy * factor, (k.cx + 0.5) * factor - 0.5, (k.cy + 0.5) * factor - 0.5};
  return {lens, static_cast<int>(std::lround(width_ * factor)), static_cast<int>(std::lround(height_ * factor))};
}

}  // namespace omnibody

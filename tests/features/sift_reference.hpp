#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "omnibody/features/sift.hpp"

/// The method of sift.hpp in plain loops over doubles.
namespace omnibody::test {

class ReferenceSift {
 public:
  ReferenceSift(GreyView image, int octaves) : octaves_(octaves) {
    Plane base(image.width, image.height);
    for_each_sample(base, [&](int x, int y) { base(x, y) = image(x, y); });
    base = blurred(base, 0.5, sigma(0));
    for (auto& levels : octaves_) {
      levels[0] = base;
      for (int i = 1; i < 6; ++i) levels[i] = blurred(levels[i - 1], sigma(i - 1), sigma(i));
      base = Plane((base.width() + 1) / 2, (base.height() + 1) / 2);
      for_each_sample(base, [&](int x, int y) { base(x, y) = levels[3](2 * x, 2 * y); });
    }
  }

  std::vector<Keypoint> detect(const Sift::Config& config) const {
    std::vector<Keypoint> keypoints;
    for (int octave = 0; octave < std::ssize(octaves_); ++octave) {
      const Plane& plane = octaves_[octave][0];
      for_each_sample(plane, [&](int x, int y) {
        if (std::min({x, y, plane.width() - 1 - x, plane.height() - 1 - y}) < 3) return;
        for (int layer = 1; layer <= 3; ++layer) add_extremum(config, octave, layer, x, y, keypoints);
      });
    }
    return keypoints;
  }

  Descriptor describe(const Keypoint& keypoint, const Mat2f& axes) const {
    std::array<double, 128> bins{};
    double total = 0;
    for (int i = 0; i < 256; ++i) {
      const Vec2 point = Vec2(i % 16, i >> 4) - Vec2(7.5, 7.5);
      const Vec2 g = gradient(keypoint, axes.cast<double>(), point);
      for (int bin = 0; bin < 128; ++bin) {
        const Vec2 from_cell = point / 4 - Vec2(bin % 4 - 1.5, (bin >> 5) - 1.5);
        const double off = std::abs(std::remainder(std::atan2(g.y(), g.x()) - radians(45) * (bin >> 2), radians(360)));
        if (off >= radians(45)) continue;
        const double share = g.norm() * std::sin(radians(45) - off) / std::sin(radians(45)) * tent(from_cell.x()) *
                             tent(from_cell.y()) * std::exp(-point.squaredNorm() / 128);
        bins[bin] += share;
        total += share;
      }
    }
    Descriptor descriptor;
    for (int i = 0; i < 128; ++i) descriptor[i] = std::min(std::round(512 * std::sqrt(bins[i] / total)), 255.0);
    return descriptor;
  }

  double orientation(const Keypoint& keypoint) const {
    std::array<double, 36> bins{};
    for (int i = 0; i < 121; ++i) {
      const Vec2 point = Eigen::Vector2i(i % 11 - 5, i / 11 - 5).cast<double>();
      if (point.norm() > 5.5) continue;
      const Vec2 g = gradient(keypoint, 0.75 * Mat2::Identity(), point);
      for (int bin = 0; bin < 36; ++bin) {
        const double off = std::remainder(std::atan2(g.y(), g.x()) / radians(10) - bin, 36);
        bins[bin] += g.norm() * std::exp(-point.squaredNorm() / 8) *
                     (tent(off - 2) + 4 * tent(off - 1) + 6 * tent(off) + 4 * tent(off + 1) + tent(off + 2));
      }
    }
    const auto top = std::ranges::max_element(bins) - bins.begin();
    const double before = bins[(top + 35) % 36];
    const double after = bins[(top + 1) % 36];
    return radians(10) * (top + 0.5 * (before - after) / (before - 2 * bins[top] + after));
  }

 private:
  using Plane = Image<double>;

  static double sigma(double level) { return 0.8 * std::exp2(level / 3); }
  static double tent(double x) { return std::max(1 - std::abs(x), 0.0); }

  static double clamped(const Plane& plane, int x, int y) {
    return plane(std::clamp(x, 0, plane.width() - 1), std::clamp(y, 0, plane.height() - 1));
  }

  template <typename Body>
  static void for_each_sample(const Plane& plane, Body body) {
    for (int y = 0; y < plane.height(); ++y) {
      for (int x = 0; x < plane.width(); ++x) body(x, y);
    }
  }

  static Plane blurred(Plane plane, double from, double to) {
    const double variance = to * to - from * from;
    const int radius = static_cast<int>(std::ceil(2.8 * std::sqrt(variance)));
    // By bisection, the bell whose samples have that variance.
    double spread = variance;
    for (double step = variance / 4; step > 1e-9; step /= 2) {
      double excess = 0;
      for (int k = -radius; k <= radius; ++k) excess += (k * k - variance) * std::exp(-k * k / (2 * spread));
      spread += excess > 0 ? -step : step;
    }
    for (const int across : {0, 1}) {
      const Plane source = plane;
      for_each_sample(plane, [&](int x, int y) {
        double sum = 0;
        double weights = 0;
        for (int k = -radius; k <= radius; ++k) {
          const double weight = std::exp(-k * k / (2 * spread));
          sum += weight * clamped(source, x + k * across, y + k * (1 - across));
          weights += weight;
        }
        plane(x, y) = sum / weights;
      });
    }
    return plane;
  }

  void add_extremum(const Sift::Config& config, int octave, int layer, int x, int y, std::vector<Keypoint>& out) const {
    const auto at = [&](int dx, int dy, int ds = 0) {
      return octaves_[octave][layer + ds + 1](x + dx, y + dy) - octaves_[octave][layer + ds](x + dx, y + dy);
    };
    const double value = at(0, 0);
    for (int i = 0; i < 27; ++i) {
      if (i != 13 && (at(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1) - value) * value >= 0) return;
    }
    Vec3 g(0, 0, (at(0, 0, 1) - at(0, 0, -1)) / 2);
    Vec2 edge = Vec2::Zero();
    Mat3 h = Mat3::Zero();
    for (int k = -1; k <= 1; ++k) {
      g.head<2>() += Vec2(at(1, k) - at(-1, k), at(k, 1) - at(k, -1)) * (k == 0 ? 4 : 1) / 12;
      const Vec2 curves(at(1, k) + at(-1, k) - 2 * at(0, k), at(k, 1) + at(k, -1) - 2 * at(k, 0));
      h.diagonal().head<2>() += curves * (k == 0 ? 4 : 1) / 6;
      edge += curves * (k == 0 ? 2 : 1) / 4;
      h(2, 2) += at(0, 0, k) - value;
      h(0, 1) = h(1, 0) += k * (at(1, k) - at(-1, k)) / 4;
      h(0, 2) = h(2, 0) += k * (at(1, 0, k) - at(-1, 0, k)) / 4;
      h(1, 2) = h(2, 1) += k * (at(0, 1, k) - at(0, -1, k)) / 4;
    }
    const Mat2 spatial = h.topLeftCorner<2, 2>();
    const double ratio = config.max_edge_ratio;
    if (edge.x() * value >= 0 || square(edge.sum()) * ratio >= square(ratio + 1) * (edge.prod() - square(h(0, 1))))
      return;
    const double ds = h.determinant() * value < 0 ? std::clamp(-(h.inverse() * g).z(), -0.6, 0.6) : 0;
    const Vec2 offset = -spatial.inverse() * (g.head<2>() + ds * h.col(2).head<2>());
    const double response = std::abs(value + (g.head<2>().dot(offset) + g.z() * ds) / 2);
    if (offset.cwiseAbs().maxCoeff() >= 1 || response < config.min_contrast) return;
    out.push_back({((Vec2(x, y) + offset) * (1 << octave)).cast<float>(),
                   static_cast<float>(sigma(3 * octave + layer + ds)), static_cast<float>(response),
                   static_cast<std::uint8_t>(octave), static_cast<std::uint8_t>(layer)});
  }

  Vec2 gradient(const Keypoint& keypoint, const Mat2& axes, const Vec2& point) const {
    const auto at = [&](double du, double dv) {
      const Vec2 p =
          (keypoint.pixel.cast<double>() + keypoint.sigma * (axes * (point + Vec2(du, dv)))) / (1 << keypoint.octave);
      double sum = 0;
      for (int i = 0; i < 4; ++i) {
        const int x = static_cast<int>(std::floor(p.x())) + i % 2;
        const int y = static_cast<int>(std::floor(p.y())) + i / 2;
        sum += tent(p.x() - x) * tent(p.y() - y) * clamped(octaves_[keypoint.octave][keypoint.level], x, y);
      }
      return sum;
    };
    return {at(1, 0) - at(-1, 0), at(0, 1) - at(0, -1)};
  }

  std::vector<std::array<Plane, 6>> octaves_;
};

}  // namespace omnibody::test

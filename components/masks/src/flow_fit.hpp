#pragma once

#include <algorithm>
#include <optional>

#include "omnibody/geometry/camera.hpp"
#include "omnibody/stereo/dense_flow.hpp"

namespace omnibody {

/// The flow of one pixel as a function of its inverse range, for a point that shifted by `translation` in the
/// earlier camera's frame.
struct FlowCurve {
  std::optional<Vec2f> at(double inverse_range) const noexcept {
    const std::optional<Vec2> there = camera->project(turned_ray + inverse_range * translation);
    if (!there || !camera->contains(*there)) return std::nullopt;
    return there->cast<float>() - pixel;
  }

  /// The least squared Mahalanobis distance of `flow` between two inverse ranges; nothing if the point was off the
  /// image. The curve is nearly straight, so two Gauss-Newton steps find it.
  std::optional<float> misfit(const Flow& flow, double start, double low, double high) const noexcept {
    double inverse_range = std::clamp(start, low, high);
    for (int step = 0;; ++step) {
      Mat23 d_point;
      const std::optional<Vec2> there = camera->project(turned_ray + inverse_range * translation, &d_point);
      if (!there || !camera->contains(*there)) return std::nullopt;
      const Vec2f shift = there->cast<float>() - pixel;
      const Vec2f along = (d_point * translation).cast<float>();
      const Vec3f& w = flow.information;
      const Vec2f weighted(w[0] * along.x() + w[1] * along.y(), w[1] * along.x() + w[2] * along.y());
      const double next =
          std::clamp(inverse_range + weighted.dot(flow.shift - shift) / (weighted.dot(along) + 1e-3F), low, high);
      const Vec2f move = along * static_cast<float>(next - inverse_range);
      if (step == 2 || move.squaredNorm() < 4) return flow.squared_distance(shift + move);
      inverse_range = next;
    }
  }

  const Camera* camera;
  Vec2f pixel;
  Vec3 turned_ray;
  Vec3 translation;
};

/// With the errors that a patch cannot see in itself: of the poses, and of taking its motion for a plain shift.
inline Flow softened(const Flow& flow) noexcept {
  constexpr float kSigmaPx = 0.3F;
  constexpr float kShareOfShift = 0.06F;
  const float variance = square(kSigmaPx) + square(kShareOfShift) * flow.shift.squaredNorm();
  const Vec3f& w = flow.information;
  const float extra = variance * std::max(w[0] * w[2] - w[1] * w[1], 0.0F);
  return {flow.shift, Vec3f(w[0] + extra, w[1], w[2] + extra) / (1 + variance * (w[0] + w[2] + extra))};
}

/// The mean absolute change of three by three pixels under a shift, less a little for exposure. Both images are
/// pyramid levels, whose borders may be read.
inline float grey_change(GreyView now, GreyView then, int x, int y, const Vec2f& shift) noexcept {
  constexpr float kExposure = 4;
  const float u = std::clamp(static_cast<float>(x) + shift.x(), 0.0F, static_cast<float>(then.width - 1));
  const float v = std::clamp(static_cast<float>(y) + shift.y(), 0.0F, static_cast<float>(then.height - 1));
  const int left = static_cast<int>(u), top = static_cast<int>(v);
  const float across = u - static_cast<float>(left), down = v - static_cast<float>(top);
  const auto row = [](GreyView image, int column, int line) -> Eigen::Array4f {
    return Eigen::Array<std::uint8_t, 4, 1>::Map(&image(column - 1, line)).cast<float>();
  };
  const auto between = [&](int line) -> Eigen::Array4f {
    return (1 - across) * row(then, left, line) + across * row(then, left + 1, line);
  };
  Eigen::Array<float, 4, 3> change;
  Eigen::Array4f upper = between(top - 1);
  for (int j = 0; j < 3; ++j) {
    const Eigen::Array4f lower = between(top + j);
    change.col(j) = upper + down * (lower - upper) - row(now, x, y + j - 1);
    upper = lower;
  }
  const auto square_of_three = change.topRows<3>();
  return (square_of_three - std::clamp(square_of_three.mean(), -kExposure, kExposure)).abs().mean();
}

}  // namespace omnibody

#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace omnibody {

/// Within 2e-5 radians, in a fraction of the library's time.
inline float quick_atan2(float y, float x) noexcept {
  constexpr float kPi = std::numbers::pi_v<float>;
  const float ax = std::abs(x);
  const float ay = std::abs(y);
  const float t = std::min(ax, ay) / std::max({ax, ay, 1e-20F});
  const float s = t * t;
  float angle = t * (0.9998660F + s * (-0.3302995F + s * (0.1801410F + s * (-0.0851330F + s * 0.0208351F))));
  if (ay > ax) angle = kPi / 2 - angle;
  return std::copysign(x < 0 ? kPi - angle : angle, y);
}

}  // namespace omnibody

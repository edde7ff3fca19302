#pragma once

#include <algorithm>

#include "omnibody/stereo/rectification.hpp"

namespace omnibody {

/// Whether the view's mask is open at a full-size pixel, or at the edge that is nearest to it.
inline bool is_open(const ReducedView& open, const Vec2& pixel) noexcept {
  if (open.pixels.empty()) return true;
  const double scale = 1.0 / (1 << open.level);
  const auto nearest = [&](double v, int size) {
    return static_cast<int>(std::clamp(v * scale + 0.5, 0.0, size - 1.0));
  };
  return open.pixels(nearest(pixel.x(), open.pixels.width), nearest(pixel.y(), open.pixels.height)) != 0;
}

}  // namespace omnibody

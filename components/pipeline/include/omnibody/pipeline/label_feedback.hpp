#pragma once

#include <cmath>
#include <cstdint>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/label.hpp"

namespace omnibody {

/// From the dense lane to the frame lane: the classes in one camera's image of an earlier set.
struct LabelFeedback {
  /// Images that can be on their way at once.
  static constexpr int kMaxAwaited = 2;

  /// At a full-size pixel.
  Label at(float x, float y) const noexcept {
    const long u = std::lround(std::ldexp(x, -level));
    const long v = std::lround(std::ldexp(y, -level));
    const bool inside = u >= 0 && v >= 0 && u < labels.width() && v < labels.height();
    return inside ? labels(static_cast<int>(u), static_cast<int>(v)) : Label::kUnknown;
  }

  std::int64_t index = 0;
  int camera = -1;  ///< Negative if nothing was labelled.
  /// At x = x_full / 2^level. Unknown where the network did not look, and beyond a smaller camera's image.
  Image<Label> labels;
  int level = 0;
};

}  // namespace omnibody

#pragma once

#include <vector>

#include "omnibody/platform/image.hpp"

namespace omnibody {

/// Checks disparities against the grey values, which the census and the smoothing never look at closely. The right
/// image is warped onto the left; in a window, one Gauss-Newton step corrects each disparity, the residual gives its
/// standard deviation, and where the two do not correlate (no texture, or a false match) it becomes unknown.
class DisparityRefiner {
 public:
  explicit DisparityRefiner(int max_width);

  /// All five have one size. `sigma` is in pixels, and undefined where `refined` is kUnknownDisparity.
  void step(GreyView left, GreyView right, ImageView<const float> disparity, ImageView<float> refined,
            ImageView<float> sigma) noexcept;

 private:
  std::vector<float> rows_;
};

}  // namespace omnibody

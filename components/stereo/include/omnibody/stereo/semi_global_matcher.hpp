#pragma once

#include <cstdint>
#include <vector>

#include "omnibody/platform/image.hpp"
#include "omnibody/stereo/speckle_filter.hpp"

namespace omnibody {

/// An image of a rectified pair.
struct MaskedView {
  GreyView grey;
  GreyView valid;  ///< Zero where there is nothing to match. May be empty.
};

/// Semi-global matching (Hirschmueller 2008) of census costs in one sweep down the image. Its three paths come from
/// above, above left and above right, so the pixels of a row are independent and fill the vector lanes, all costs
/// are bytes, and the state is a few rows that stay in the cache.
class SemiGlobalMatcher {
 public:
  static constexpr int kMaxSide = 2048;
  static constexpr int kMaxDisparities = 250;

  /// Costs are differing census bits, summed over a window.
  struct Config {
    int step_penalty = 5;     ///< For a change of one pixel along a path.
    int jump_penalty = 80;    ///< For a larger one. An edge in the image lowers it, to half at most.
    int min_margin = 10;      ///< By which the winner beats every disparity but its neighbours.
    int min_region_px = 200;  ///< Smaller regions of like disparity are speckles.
    int max_gap_px = 16;      ///< Shorter holes in a row are closed.
  };
  SemiGlobalMatcher(const Config& config, int max_pixels, int max_disparities);

  /// For each pixel x of `left`, the d in [0, disparities) with which it is at x - d in `right`, or
  /// kUnknownDisparity. Empty if the images differ in size or exceed a capacity. Valid until the next step.
  ImageView<float> step(const MaskedView& left, const MaskedView& right, int disparities) noexcept;

 private:
  Config config_;
  int max_disparities_;
  std::vector<std::uint8_t> scratch_;
  Image<float> disparity_;
  SpeckleFilter speckles_;
};

}  // namespace omnibody

#pragma once

#include <vector>

#include "omnibody/platform/image.hpp"

namespace omnibody {

inline constexpr float kUnknownDisparity = -16;

/// Removes small regions from a disparity image, and closes short gaps in a row between like disparities.
/// Pixels that share a side and differ by at most kMaxStep are joined.
class SpeckleFilter {
 public:
  static constexpr float kMaxStep = 1.5F;

  SpeckleFilter(int max_width, int max_pixels);

  void step(ImageView<float> disparity, int min_region_px, int max_gap_px) noexcept;

 private:
  int root(int run) noexcept;
  void join(int a, int b) noexcept;

  // A run is a stretch of joined pixels in one row. Unknown pixels form runs too.
  std::vector<int> starts_;   // The first pixel of each run, counted through the image.
  std::vector<int> parents_;  // Of a root: minus the size of its region.
  std::vector<unsigned char> flags_;
};

}  // namespace omnibody

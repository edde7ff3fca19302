#pragma once

#include <optional>

#include "omnibody/platform/keys.hpp"
#include "omnibody/stereo/disparity_refiner.hpp"
#include "omnibody/stereo/rectification.hpp"
#include "omnibody/stereo/semi_global_matcher.hpp"

namespace omnibody {

/// What is known about a pixel's range from elsewhere.
enum Verdict : std::uint8_t { kAsMeasured, kOpenSky, kNotTheWorld };

/// Depth from any two views: two cameras at one time, or one camera at two.
class DepthEstimator {
 public:
  struct Config {
    int max_pixels = 450'000;
    int max_disparities = 128;
    double min_range_m = 2;
    SemiGlobalMatcher::Config matcher;

    void declare(Keys keys);
  };
  explicit DepthEstimator(const Config& config);

  /// The depth that `first` sees, without labels or movers; nothing if the views have no overlap or no baseline.
  /// Valid until the next step.
  std::optional<DepthImage> step(const PosedView& first, const PosedView& second) noexcept;

  // The rest follows a step that gave depth.

  /// Takes an image of numbers from the first view's geometry to the grid.
  void to_grid(const ReducedView& image, ImageView<std::uint8_t> out) noexcept { resampler_.pick(image, out); }
  /// Takes an image of Verdict in the first view's geometry.
  void overrule(const ReducedView& verdicts) noexcept;

 private:
  void to_ranges(const Rectification& plan) noexcept;

  Rectification::Limits limits_;
  SphereGrid grid_;
  Resampler resampler_;
  SemiGlobalMatcher matcher_;
  DisparityRefiner refiner_;
  GreyImage first_, first_valid_, second_, second_valid_;
  Image<float> range_, sigma_;
  std::vector<float> sines_, cosines_;  // Of each column.
};

}  // namespace omnibody

#include "omnibody/stereo/depth_estimator.hpp"

#include <algorithm>
#include <limits>

#include "omnibody/platform/reshape.hpp"

namespace omnibody {
namespace {

constexpr int kMaxSide = SemiGlobalMatcher::kMaxSide;
constexpr float kInfinity = std::numeric_limits<float>::infinity();
constexpr float kMinParallaxPx = 0.5F;  // Less is infinity, if it is sure.
constexpr float kMaxSigmaPx = 1;
/// Near an epipole even close things have no parallax. Infinity is claimed only where the range is beyond this.
constexpr float kFarM = 60;

}  // namespace

void DepthEstimator::Config::declare(Keys keys) {
  keys.add("max_pixels", max_pixels, 10'000, 4'000'000, "Pixels of one depth image; larger views are reduced.");
  keys.add("max_disparities", max_disparities, 16, SemiGlobalMatcher::kMaxDisparities,
           "Disparities searched. With max_pixels, it sets the matcher's time.");
  keys.add("min_range_m", min_range_m, 0.05, 100, "Nothing nearer is searched for.");
}

DepthEstimator::DepthEstimator(const Config& config)
    : limits_{config.max_pixels, kMaxSide, config.max_disparities, config.min_range_m},
      resampler_(config.max_pixels, kMaxSide),
      matcher_(config.matcher, config.max_pixels, config.max_disparities),
      refiner_(kMaxSide),
      first_(config.max_pixels, 1),
      first_valid_(first_),
      second_(first_),
      second_valid_(first_),
      range_(config.max_pixels, 1),
      sigma_(range_),
      sines_(kMaxSide),
      cosines_(kMaxSide) {}

std::optional<DepthImage> DepthEstimator::step(const PosedView& first, const PosedView& second) noexcept {
  const std::optional<Rectification> plan = plan_rectification(first, second, limits_);
  if (!plan) return std::nullopt;
  grid_ = plan->grid;
  const auto on_grid = [&](auto& image) { return reshape(image, grid_.width, grid_.height); };

  resampler_.aim(second, plan->second_grid(), plan->T_world_grid.rotation);
  resampler_.sample(second.image, on_grid(second_), on_grid(second_valid_));
  resampler_.aim(first, grid_, plan->T_world_grid.rotation);
  resampler_.sample(first.image, on_grid(first_), on_grid(first_valid_));

  const ImageView<float> disparity = matcher_.step({on_grid(first_), on_grid(first_valid_)},
                                                   {on_grid(second_), on_grid(second_valid_)}, plan->disparities);
  if (disparity.empty()) return std::nullopt;
  refiner_.step(on_grid(first_), on_grid(second_), disparity, on_grid(range_), on_grid(sigma_));
  to_ranges(*plan);
  return DepthImage{grid_, plan->T_world_grid, on_grid(range_), on_grid(sigma_), on_grid(first_), {}, {}};
}

// By the sine rule, a ray at the angle a that has the parallax p ends at r = b cos(a - p) / sin p.
void DepthEstimator::to_ranges(const Rectification& plan) noexcept {
  const float step = grid_.column_step;
  const auto baseline = static_cast<float>(plan.baseline_m);
  for (int x = 0; x < grid_.width; ++x) {
    sines_[x] = baseline * std::sin(grid_.first_column + step * static_cast<float>(x));
    cosines_[x] = baseline * std::cos(grid_.first_column + step * static_cast<float>(x));
  }
  for (int y = 0; y < grid_.height; ++y) {
    float* ranges = reshape(range_, grid_.width, grid_.height).row(y);
    float* sigmas = reshape(sigma_, grid_.width, grid_.height).row(y);
    const std::uint8_t* valid = reshape(first_valid_, grid_.width, grid_.height).row(y);
    for (int x = 0; x < grid_.width; ++x) {
      const float pixels = ranges[x] - Rectification::kInfinityDisparity;
      const float sigma_px = sigmas[x];
      ranges[x] = sigmas[x] = 0;
      if (pixels < -kMinParallaxPx || sigma_px > kMaxSigmaPx || valid[x] == 0) continue;
      if (pixels < kMinParallaxPx) {
        if (cosines_[x] > kFarM * step * (kMinParallaxPx + 2 * sigma_px)) ranges[x] = kInfinity;
        continue;
      }
      const float p = pixels * step;
      const float cotangent = 1 / p - p * (1.0F / 3 + p * p * (1.0F / 45 + p * p * (2.0F / 945)));
      ranges[x] = std::max(cosines_[x] * cotangent + sines_[x], 0.0F);
      sigmas[x] = cosines_[x] * (1 + cotangent * cotangent) * step * sigma_px;
    }
  }
}

void DepthEstimator::overrule(const ReducedView& verdicts) noexcept {
  const ImageView<std::uint8_t> on_grid = reshape(second_, grid_.width, grid_.height);
  resampler_.pick(verdicts, on_grid);
  for (int i = 0; i < grid_.width * grid_.height; ++i) {
    if (on_grid.data[i] == kAsMeasured || first_valid_(i, 0) == 0) continue;
    range_(i, 0) = on_grid.data[i] == kOpenSky ? kInfinity : 0;
  }
}

}  // namespace omnibody

#include "omnibody/features/sift.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "omnibody/platform/error.hpp"
#include "sift_patch.hpp"
#include "sift_scale_space.hpp"

namespace omnibody {
namespace {

constexpr float kSecondaryPeak = 0.7F;  // Of the highest: the least that makes another orientation.
constexpr int kMaxContrast = 100;

/// A total order, so that the choice does not depend on the standard library.
constexpr auto kStronger = [](const Keypoint& a, const Keypoint& b) {
  if (a.response != b.response) return a.response > b.response;
  return std::tuple(a.pixel.y(), a.pixel.x(), a.sigma) < std::tuple(b.pixel.y(), b.pixel.x(), b.sigma);
};

const Sift::Config& checked(const Sift::Config& config, int max_width, int max_height) {
  if (config.octaves < 1 || config.octaves > sift::kMaxOctaves || config.max_keypoints < 1 ||
      !(config.min_contrast >= 0 && config.min_contrast <= kMaxContrast) || !(config.max_edge_ratio >= 1) ||
      max_width < 1 || max_height < 1) {
    throw InputError(
        "SIFT needs 1 to 6 octaves, a min_contrast from 0 to 100, and at least 1 for max_edge_ratio, max_keypoints "
        "and the image's width and height");
  }
  return config;
}

sift::PatchFrame patch_frame(const Keypoint& keypoint, const Mat2f& axes, const Rect& area) {
  const float scale = 1 / static_cast<float>(1 << keypoint.octave);
  const Mat2f steps = axes * (keypoint.sigma * scale);
  return {.x = (keypoint.pixel.x() - static_cast<float>(area.x)) * scale,
          .y = (keypoint.pixel.y() - static_cast<float>(area.y)) * scale,
          .xu = steps(0, 0),
          .xv = steps(0, 1),
          .yu = steps(1, 0),
          .yv = steps(1, 1)};
}

}  // namespace

void Sift::Config::declare(Keys keys) {
  keys.add("min_contrast", min_contrast, 0, kMaxContrast, "Weakest blob: difference of Gaussians, in grey levels");
  keys.add("max_edge_ratio", max_edge_ratio, 1, 100, "Largest ratio of a blob's two curvatures; more is an edge");
  keys.add("octaves", octaves, 1, sift::kMaxOctaves, "Doublings of blob size that are searched");
  keys.add("max_keypoints", max_keypoints, 1, 1 << 20, "Keypoints kept from one search; the weakest give way");
}

Sift::Sift(const Config& config, int max_width, int max_height)
    : config_(checked(config, max_width, max_height)),
      max_width_(max_width),
      max_height_(max_height),
      space_(std::make_unique<sift::ScaleSpace>(config.octaves, config.min_contrast, config.max_edge_ratio, max_width,
                                                max_height)),
      keypoints_(2 * static_cast<std::size_t>(config.max_keypoints)) {}

Sift::Sift(Sift&&) noexcept = default;
Sift& Sift::operator=(Sift&&) noexcept = default;
Sift::~Sift() = default;

std::span<const Keypoint> Sift::detect(GreyView image, Rect region) noexcept {
  keypoints_.clear();
  if (image.width > max_width_ || image.height > max_height_) ++cropped_images_;
  image.width = std::min(image.width, max_width_);
  image.height = std::min(image.height, max_height_);
  const int left = std::max(region.x, 0);
  const int top = std::max(region.y, 0);
  const int right = std::min(region.x + region.width, image.width);
  const int bottom = std::min(region.y + region.height, image.height);
  if (image.empty() || left >= right || top >= bottom) return {};

  space_->search(image, {left, top, right - left, bottom - top}, [this](const sift::Extremum& found) {
    if (keypoints_.full()) drop_weakest();
    keypoints_.push_back({Vec2f(found.x, found.y), found.sigma, found.response, static_cast<std::uint8_t>(found.octave),
                          static_cast<std::uint8_t>(found.level)});
  });
  drop_weakest();
  return keypoints_;
}

void Sift::drop_weakest() noexcept {
  const auto count = static_cast<std::size_t>(config_.max_keypoints);
  if (keypoints_.size() <= count) return;
  std::nth_element(keypoints_.begin(), keypoints_.begin() + count, keypoints_.end(), kStronger);
  dropped_keypoints_ += keypoints_.size() - count;
  keypoints_.truncate(count);
}

void Sift::describe(const Keypoint& keypoint, const Mat2f& axes, Descriptor& descriptor) const noexcept {
  sift::describe_patch(space_->plane(keypoint.octave, keypoint.level), patch_frame(keypoint, axes, space_->area()),
                       descriptor);
}

Sift::Angles Sift::orientations(const Keypoint& keypoint) const noexcept {
  using sift::kAngleBins;
  sift::AngleHistogram histogram;
  sift::gradient_angles(space_->plane(keypoint.octave, keypoint.level),
                        patch_frame(keypoint, Mat2f::Identity(), space_->area()), histogram);

  struct Peak {
    float height;
    float angle_rad;
  };
  InlineVector<Peak, kAngleBins / 2> peaks;
  const float least = kSecondaryPeak * std::ranges::max(histogram);
  for (int bin = 0; bin < kAngleBins; ++bin) {
    const float height = histogram[bin];
    if (height < least) continue;
    const float before = histogram[(bin + kAngleBins - 1) % kAngleBins];
    const float after = histogram[(bin + 1) % kAngleBins];
    if (height <= before || height < after) continue;
    const float position = static_cast<float>(bin) + 0.5F * (before - after) / ((before - height) + (after - height));
    peaks.push_back({height, position * (2 * std::numbers::pi_v<float> / kAngleBins)});
  }
  std::ranges::sort(peaks, std::greater(), &Peak::height);

  Angles angles;
  for (const Peak& peak : peaks) angles.push_back(peak.angle_rad);
  return angles;
}

std::span<SiftFeature> Sift::extract(GreyView image, std::span<SiftFeature> features) noexcept {
  detect(image, {0, 0, image.width, image.height});
  Keypoint* const last = keypoints_.begin() + std::min(features.size(), keypoints_.size());
  std::nth_element(keypoints_.begin(), last, keypoints_.end(), kStronger);
  std::sort(keypoints_.begin(), last, kStronger);

  std::size_t count = 0;
  for (const Keypoint& keypoint : std::span(keypoints_.begin(), last)) {
    for (const float angle : orientations(keypoint)) {
      SiftFeature& feature = features[count];
      feature.keypoint = keypoint;
      feature.angle_rad = angle;
      describe(keypoint, Eigen::Rotation2Df(angle).toRotationMatrix(), feature.descriptor);
      if (++count == features.size()) return features;
    }
  }
  return features.first(count);
}

void Sift::report(Counters& counters) const {
  counters.overflows["sift_keypoints"] += dropped_keypoints_;
  counters.overflows["sift_image_size"] += cropped_images_;
}

}  // namespace omnibody

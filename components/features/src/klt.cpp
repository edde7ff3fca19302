#include "omnibody/features/klt.hpp"

#include <algorithm>

#include "patch_grid.hpp"

namespace omnibody {
namespace {

using kernels::kWindowSide;
using kernels::near_image;

constexpr float kHalfWindow = (kWindowSide - 1) / 2.0F;
constexpr int kMinValidSide = 4;

/// What a level must achieve: a coarse one only has to bring the next within reach.
struct Precision {
  float last_step;     ///< In pixels of the level.
  float ignored_warp;  ///< The largest entry of warp - I that is treated as none.
};
constexpr Precision kCoarse{0.06F, 0.15F};
constexpr Precision kFine{0.03F, 0.04F};

/// Cuts off the pixels of a window about `middle` that lie outside an image.
Rect clip(const Rect& valid, const GreyView& image, const Vec2f& middle) noexcept {
  // The offset makes truncation round to the nearest pixel, to the left of the image too.
  const int left = static_cast<int>(middle.x() + (kWindowSide + 0.5F - kHalfWindow)) - kWindowSide;
  const int top = static_cast<int>(middle.y() + (kWindowSide + 0.5F - kHalfWindow)) - kWindowSide;
  const int x = std::max(valid.x, -left);
  const int y = std::max(valid.y, -top);
  return {x, y, std::min(valid.x + valid.width, image.width - left) - x,
          std::min(valid.y + valid.height, image.height - top) - y};
}

constexpr Rect kWholeWindow{0, 0, kWindowSide, kWindowSide};

/// `offset` leads from the point to the window's middle, in pixels of the level.
bool search(kernels::Window window, const Vec2f& offset, const Pyramid& to, int level, float last_step,
            Vec2f& position) noexcept {
  const GreyView image = to.level(level);
  Vec2f middle = position * level_scale(level) + offset;
  if (!near_image(image, middle.x(), middle.y(), kernels::kWindowOverhang)) return false;
  window.valid = clip(window.valid, image, middle);
  if (std::min(window.valid.width, window.valid.height) < kMinValidSide) return false;
  if (!kernels::search_window(window, image, last_step, middle.x(), middle.y())) return false;
  position = (middle - offset) * static_cast<float>(1 << level);
  return true;
}

/// The window is the nearest block of whole pixels, read in place.
bool search_unwarped(const Pyramid& from, const Pyramid& to, const FlowQuery& query, int level, float last_step,
                     Vec2f& position) noexcept {
  const GreyView image = from.level(level);
  const Vec2f point = query.from * level_scale(level);
  const int x = static_cast<int>(point.x());
  const int y = static_cast<int>(point.y());
  const Vec2f middle(static_cast<float>(x) + 0.5F, static_cast<float>(y) + 0.5F);
  constexpr int kBefore = kWindowSide / 2 - 1;
  const kernels::Window window{&image(x - kBefore, y - kBefore), image.stride, clip(kWholeWindow, image, middle)};
  return search(window, middle - point, to, level, last_step, position);
}

/// The window is resampled to look as it should in the second image.
bool search_warped(const Pyramid& from, const Pyramid& to, const FlowQuery& query, int level, float last_step,
                   Vec2f& position) noexcept {
  constexpr int kSide = kWindowSide + 2;
  const Mat2f axes = query.warp * static_cast<float>(1 << level);
  const int source_level = level_for(from, axes);
  const kernels::Grid grid = grid_on(source_level, query.from, axes);
  if (!steps_fit(grid)) return false;

  float samples[kernels::grid_capacity(kSide)];
  kernels::sample_grid(from.level(source_level), grid, kSide, samples);
  std::uint8_t pixels[kSide * kSide];
  for (int i = 0; i < kSide * kSide; ++i)
    pixels[i] = static_cast<std::uint8_t>((static_cast<int>(2 * samples[i]) + 1) >> 1);
  return search({pixels + kSide + 1, kSide, kWholeWindow}, Vec2f::Zero(), to, level, last_step, position);
}

bool shows(const Pyramid& pyramid, const Vec2f& point) noexcept {
  return pyramid.levels() > 0 && near_image(pyramid.level(0), point.x(), point.y(), 0.5F);
}

}  // namespace

std::optional<Vec2f> track_point(const Pyramid& from, const Pyramid& to, const FlowQuery& query) noexcept {
  if (!shows(from, query.from) || to.levels() == 0 || !usable_axes(query.warp)) return std::nullopt;
  const int bottom = std::clamp(query.bottom_level, 0, to.levels() - 1);
  const int top = std::clamp(query.top_level, bottom, to.levels() - 1);
  const float distortion = (query.warp - Mat2f::Identity()).cwiseAbs().maxCoeff();

  Vec2f position = query.guess;
  bool found = false;
  for (int level = top; level >= bottom; --level) {
    const Precision& precision = level == bottom ? kFine : kCoarse;
    found = distortion <= precision.ignored_warp && level < from.levels()
                ? search_unwarped(from, to, query, level, precision.last_step, position)
                : search_warped(from, to, query, level, precision.last_step, position);
  }
  if (!found || !shows(to, position)) return std::nullopt;
  return position;
}

}  // namespace omnibody

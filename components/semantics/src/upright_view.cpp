#include "omnibody/semantics/upright_view.hpp"

#include <algorithm>

namespace omnibody {
namespace {

constexpr int kMaxTaps = 16;  // Each way.
constexpr std::uint8_t kBlank = 110;
// Keeps a tap and its right and lower neighbours on the image, whatever the rounding.
constexpr double kEdgeMargin = 0.01;

/// About one for each pixel that the side of a footprint crosses.
int taps_along(const Vec2f& side) noexcept {
  return std::clamp(static_cast<int>(side.cwiseAbs().maxCoeff() + 0.75F), 1, kMaxTaps);
}

/// The grey value times 2^16.
int tap(GreyView image, const Vec2f& at) noexcept {
  const int x = static_cast<int>(at.x() * 256);
  const int y = static_cast<int>(at.y() * 256);
  const std::uint8_t* const upper = &image(x >> 8, y >> 8);
  const std::uint8_t* const lower = upper + image.stride;
  const int above = upper[0] * 256 + (upper[1] - upper[0]) * (x & 255);
  const int below = lower[0] * 256 + (lower[1] - lower[0]) * (x & 255);
  return above * 256 + (below - above) * (y & 255);
}

/// `top` and `bottom` each point at a left corner and then a right one.
std::uint8_t footprint_mean(GreyView image, const Vec2f* top, const Vec2f* bottom) noexcept {
  if (std::min({top[0].x(), top[1].x(), bottom[0].x(), bottom[1].x()}) < 0) return kBlank;
  const int columns = taps_along(top[1] - top[0]);
  const int rows = taps_along(bottom[0] - top[0]);
  const float per_column = 1.0F / columns;
  const float per_row = 1.0F / rows;
  std::int64_t sum = 0;
  for (int row = 0; row < rows; ++row) {
    const float down = (row + 0.5F) * per_row;
    const Vec2f left = top[0] + down * (bottom[0] - top[0]);
    const Vec2f step = (top[1] + down * (bottom[1] - top[1]) - left) * per_column;
    for (int column = 0; column < columns; ++column) sum += tap(image, left + (column + 0.5F) * step);
  }
  return static_cast<std::uint8_t>((static_cast<int>(sum * per_column * per_row) + (1 << 15)) >> 16);
}

}  // namespace

UprightView::UprightView(const Camera& camera, const Geometry& geometry)
    : geometry_(geometry), corners_(geometry.width + 1, geometry.height + 1, Vec2f(-1, -1)) {
  const Vec2 extent = Vec2(geometry.width, geometry.height) / geometry.focal_px;
  const Vec2 origin = geometry.centre - extent / 2;
  Mat3 view_from_place;
  view_from_place << extent.x(), 0, origin.x(), 0, extent.y(), origin.y(), 0, 0, 1;
  camera_from_place_ = geometry.R_camera_view * view_from_place;
  place_from_camera_ = camera_from_place_.inverse();

  const Vec2 last(camera.width() - 1 - kEdgeMargin, camera.height() - 1 - kEdgeMargin);
  for (int y = 0; y <= geometry.height; ++y) {
    for (int x = 0; x <= geometry.width; ++x) {
      const auto pixel = camera.project(ray(1.0 * x / geometry.width, 1.0 * y / geometry.height));
      if (pixel) corners_(x, y) = pixel->cwiseMax(kEdgeMargin).cwiseMin(last).cast<float>();
    }
  }
}

void UprightView::draw(GreyView image, ImageView<std::uint8_t> picture) const noexcept {
  for (int y = 0; y < geometry_.height; ++y) {
    for (int x = 0; x < geometry_.width; ++x) {
      picture(x, y) = footprint_mean(image, &corners_(x, y), &corners_(x, y + 1));
    }
  }
}

}  // namespace omnibody

#include <algorithm>
#include <cstring>

#include "omnibody/stereo/rectification.hpp"
#include "seen.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "resampler.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// The image has at least two rows and columns. `xs`, `ys` and `open` may be read a vector past `count`.
void sample_row(GreyView image, const float* xs, const float* ys, const std::uint8_t* open, int count,
                std::uint8_t* grey, std::uint8_t* valid) {
  const hn::ScalableTag<float> df;
  const hn::RebindToSigned<decltype(df)> di;
  const hn::Rebind<std::uint8_t, decltype(df)> d8;
  const int lanes = static_cast<int>(hn::Lanes(df));
  const auto right = hn::Set(df, static_cast<float>(image.width - 1));
  const auto bottom = hn::Set(df, static_cast<float>(image.height - 1));
  // Four bytes are fetched for two pixels: onwards in the upper row and backwards in the lower, to stay in the image.
  const auto* upper_row = reinterpret_cast<const std::int32_t*>(image.data);
  const auto* lower_row = reinterpret_cast<const std::int32_t*>(image.data + image.stride - 2);
  const auto byte = hn::Set(di, 255);
  for (int i = 0; i < count; i += lanes) {
    const auto wanted_x = hn::LoadU(df, xs + i), wanted_y = hn::LoadU(df, ys + i);
    const auto x = hn::Clamp(wanted_x, hn::Zero(df), right), y = hn::Clamp(wanted_y, hn::Zero(df), bottom);
    const auto column = hn::Min(hn::ConvertTo(di, x), hn::Set(di, image.width - 2));
    const auto row = hn::Min(hn::ConvertTo(di, y), hn::Set(di, image.height - 2));
    const auto offset = row * hn::Set(di, static_cast<int>(image.stride)) + column;
    const auto upper = hn::GatherOffset(di, upper_row, offset), lower = hn::GatherOffset(di, lower_row, offset);
    const auto a = hn::ConvertTo(df, upper & byte), b = hn::ConvertTo(df, hn::ShiftRight<8>(upper) & byte);
    const auto c = hn::ConvertTo(df, hn::ShiftRight<16>(lower) & byte);
    const auto d = hn::ConvertTo(df, hn::ShiftRight<24>(lower) & byte);
    const auto fx = x - hn::ConvertTo(df, column), fy = y - hn::ConvertTo(df, row);
    const auto top = hn::MulAdd(fx, b - a, a);
    const auto value = hn::DemoteTo(d8, hn::NearestInt(hn::MulAdd(fy, hn::MulAdd(fx, d - c, c) - top, top)));
    const auto inside = hn::RebindMask(di, hn::And(x == wanted_x, y == wanted_y));
    const auto seen = hn::DemoteTo(d8, hn::IfThenElseZero(inside, byte)) & hn::LoadU(d8, open + i);
    if (i + lanes <= count) {
      hn::StoreU(value, d8, grey + i);
      hn::StoreU(seen, d8, valid + i);
    } else {
      std::uint8_t rest[hn::MaxLanes(df)];
      hn::StoreU(value, d8, rest);
      std::copy_n(rest, count - i, grey + i);
      hn::StoreU(seen, d8, rest);
      std::copy_n(rest, count - i, valid + i);
    }
  }
}

}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(sample_row);

namespace {

constexpr int kSlack = 32;         // For a cell and a vector past a row's end.
constexpr float kFarPixel = 1e5F;  // A pinhole's pixels run off to infinity at the edge of its domain.

constexpr int nodes_for(int pixels) { return (pixels + Resampler::kCell - 1) / Resampler::kCell + 1; }

}  // namespace

Resampler::Resampler(int max_pixels, int max_side)
    : nodes_(max_pixels / (kCell * kCell) + 4 * nodes_for(max_side) + 4),
      column_directions_(nodes_for(max_side)),
      xs_(max_side + kSlack),
      ys_(xs_.size()),
      open_(xs_.size()) {}

void Resampler::aim(const PosedView& view, const SphereGrid& grid, const Mat3& R_world_grid) noexcept {
  const Mat3 R_camera_grid = view.T_world_camera.rotation.transpose() * R_world_grid;
  columns_ = nodes_for(grid.width);
  for (int i = 0; i < columns_; ++i) {
    const double a = grid.first_column + static_cast<double>(grid.column_step) * i * kCell;
    column_directions_[i] = {std::sin(a), std::cos(a)};
  }
  Node* node = nodes_.data();
  for (int j = 0; j < nodes_for(grid.height); ++j) {
    const double b = grid.first_row + static_cast<double>(grid.row_step) * j * kCell;
    const Vec3 across = R_camera_grid * Vec3(0, std::sin(b), std::cos(b));
    for (int i = 0; i < columns_; ++i, ++node) {
      const Vec2& a = column_directions_[i];
      const std::optional<Vec2> pixel = view.model->project(a.x() * R_camera_grid.col(0) + a.y() * across);
      const bool usable = pixel && pixel->cwiseAbs().maxCoeff() < kFarPixel;
      *node = usable ? Node{pixel->cast<float>(), is_open(view.open, *pixel)} : Node{};
    }
  }
}

void Resampler::spread_row(int y, int level) noexcept {
  const Node* upper = &nodes_[y / kCell * columns_];
  const Node* lower = upper + columns_;
  const float scale = 1.0F / static_cast<float>(1 << level);
  const float down = static_cast<float>(y % kCell) / kCell;
  const auto between = [&](int i) -> Vec2f {
    return scale * (upper[i].pixel + down * (lower[i].pixel - upper[i].pixel));
  };
  using Cell = Eigen::Array<float, kCell, 1>;
  const Cell along = Cell::LinSpaced(0, 1 - 1.0F / kCell);
  Vec2f start = between(0);
  for (int i = 0; i + 1 < columns_; ++i) {
    const Vec2f end = between(i + 1);
    Cell::Map(&xs_[i * kCell]) = start.x() + along * (end.x() - start.x());
    Cell::Map(&ys_[i * kCell]) = start.y() + along * (end.y() - start.y());
    const bool open = upper[i].open && upper[i + 1].open && lower[i].open && lower[i + 1].open;
    std::memset(&open_[i * kCell], open ? 255 : 0, kCell);
    start = end;
  }
}

void Resampler::sample(const ReducedView& image, ImageView<std::uint8_t> grey, ImageView<std::uint8_t> valid) noexcept {
  for (int y = 0; y < grey.height; ++y) {
    if (std::min(image.pixels.width, image.pixels.height) < 2) {
      std::fill_n(valid.row(y), valid.width, 0);
      continue;
    }
    spread_row(y, image.level);
    HWY_DYNAMIC_DISPATCH(sample_row)
    (image.pixels, xs_.data(), ys_.data(), open_.data(), grey.width, grey.row(y), valid.row(y));
  }
}

void Resampler::pick(const ReducedView& image, ImageView<std::uint8_t> out) noexcept {
  const GreyView source = image.pixels;
  const float* xs = xs_.data();
  const float* ys = ys_.data();
  for (int y = 0; y < out.height; ++y) {
    spread_row(y, image.level);
    std::uint8_t* row = out.row(y);
    const auto nearest = [](float v, int size) { return std::clamp(static_cast<int>(2 * v + 1) / 2, 0, size - 1); };
    for (int x = 0; x < out.width; ++x) row[x] = source(nearest(xs[x], source.width), nearest(ys[x], source.height));
  }
}

}  // namespace omnibody
#endif

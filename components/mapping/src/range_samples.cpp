#include "range_samples.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace omnibody {
namespace {

constexpr int kMaxCells = 1 << 17;
constexpr int kMaxSide = 2048;
constexpr int kBorder = 1;
constexpr int kBinSide = 8;
constexpr float kPi = std::numbers::pi_v<float>;
constexpr float kFar = 1e9F;

// Lengths are in voxels.
constexpr float kCellWidth = 0.7F;   // At the greatest range.
constexpr float kMaxSlope = 16;      // Of the range across the rays. More is the edge of an object.
constexpr float kMaxBaseCells = 16;  // A slope is measured over the width of a voxel, up to this.
constexpr float kMinCosine = 0.06F;
constexpr float kMinTrustedCosine = 0.25F;  // Noise also looks like a slope, and must not earn weight that way.
constexpr float kHalfWeightSigma = 0.5F;
constexpr float kMinWeight = 0.05F;
constexpr float kClearSigmas = 2;

/// The slope of log(range) by angle. Of the two sides the gentler one counts, which keeps edges and noise out.
/// A steep slope lets a pixel speak for voxels far behind it, so the surface must be seen to go on that way.
float slope_between(float before, float range, float after, float per_angle) noexcept {
  const float nearer = std::min(before, after);
  const float farther = std::max(before, after);
  // On a plane, the inverse range is linear in the ray.
  const float away = (1 - range / std::max(farther, range)) * per_angle;
  if (nearer == 0 || farther >= kFar || away > kMaxSlope) return 0;
  return std::clamp((range / nearer - 1) * per_angle, 0.0F, away);
}

/// The first and last of `count` steps from `first` that two angles enclose; an empty range if none.
std::pair<int, int> steps_between(float low, float high, float first, float step, int count) noexcept {
  const float a = (low - first) / step;
  const float b = (high - first) / step;
  const auto last = static_cast<float>(count - 1);
  return {static_cast<int>(std::clamp(std::floor(std::min(a, b)), 0.0F, last + 1)),
          static_cast<int>(std::clamp(std::ceil(std::max(a, b)), -1.0F, last))};
}

/// The pixel itself if it has a range, else one beside it that has.
std::pair<int, int> known_pixel_near(ImageView<const float> range, int x, int y, int dx, int dy) noexcept {
  if (range(x, y) > 0) return {x, y};
  for (const auto& [u, v] : {std::pair{x - dx, y}, {x + dx, y}, {x, y - dy}, {x, y + dy}})
    if (u >= 0 && u < range.width && v >= 0 && v < range.height && range(u, v) > 0) return {u, v};
  return {x, y};
}

GridIndex floor_of(const Vec3& place) noexcept {
  return {static_cast<int>(std::floor(place.x())), static_cast<int>(std::floor(place.y())),
          static_cast<int>(std::floor(place.z()))};
}

/// If the pool runs out, it is the far end of a view that goes without.
void sort_by_distance(FixedVector<GridIndex>& places, const GridIndex& from) noexcept {
  const auto squared = [&](const GridIndex& p) {
    return square(p.x - from.x) + square(p.y - from.y) + square(p.z - from.z);
  };
  std::sort(places.begin(), places.end(),
            [&](const GridIndex& a, const GridIndex& b) { return squared(a) < squared(b); });
}

}  // namespace

RangeSamples::RangeSamples()
    : range_(kMaxCells),
      cosine_(kMaxCells),
      weight_(kMaxCells),
      clear_(kMaxCells),
      scratch_(kMaxCells),
      grey_(kMaxCells),
      label_(kMaxCells),
      column_sines_(kMaxSide),
      column_cosines_(kMaxSide),
      reach_(kMaxCells / kBinSide) {
  cells_.range = range_.data();
  cells_.cosine = cosine_.data();
  cells_.weight = weight_.data();
  cells_.clear = clear_.data();
  cells_.grey = grey_.data();
  cells_.label = label_.data();
}

void RangeSamples::prepare(const DepthImage& view, const Target& target) noexcept {
  set_frame(view.grid, target);
  pick(view, target);
  weigh();
  find_clear_ranges();
}

void RangeSamples::set_frame(const SphereGrid& grid, const Target& target) noexcept {
  middle_row_ = grid.first_row + grid.row_step * static_cast<float>(grid.height - 1) / 2;
  R_cells_voxels_ = rotation_exp(Vec3(middle_row_, 0, 0)) * target.T_voxels_view.rotation.transpose();
  origin_ = target.T_voxels_view.translation / target.voxel_m;
  cells_.max_range = static_cast<float>(target.max_range_m / target.voxel_m);
  for (int i = 0; i < kBlockVoxels; ++i) {
    const Vec3 offset = R_cells_voxels_ * (Vec3(i & 7, (i >> 3) & 7, i >> 6) - Vec3::Constant((kBlockSide - 1) / 2.0));
    for (int axis = 0; axis < 3; ++axis) cells_.offsets[axis][i] = static_cast<float>(offset[axis]);
  }
}

RangeSamples::Bounds RangeSamples::bounds_of(const Vec3f& centre, float radius) noexcept {
  Bounds bounds{-kPi, kPi, -kPi, kPi};
  const float range = centre.norm();
  const float off_axis = centre.tail<2>().norm();
  if (range <= radius) return bounds;
  const float column = std::atan2(centre.x(), off_axis);
  const float half_width = std::asin(radius / range);
  bounds.min_column = column - half_width;
  bounds.max_column = column + half_width;
  if (off_axis <= radius) return bounds;
  const float row = std::atan2(centre.y(), centre.z());
  const float half_height = std::asin(radius / off_axis);
  if (std::abs(row) + half_height >= kPi) return bounds;
  bounds.min_row = row - half_height;
  bounds.max_row = row + half_height;
  return bounds;
}

/// Leaves each cell's sigma in clear_, and a weight of one on the target's own surfaces.
void RangeSamples::pick(const DepthImage& view, const Target& target) noexcept {
  const SphereGrid& grid = view.grid;
  const float first_row = grid.first_row - middle_row_;
  const auto per_metre = static_cast<float>(1 / target.voxel_m);
  Bounds bounds{-2 * kPi, 2 * kPi, -2 * kPi, 2 * kPi};
  float farthest = cells_.max_range;
  if (target.radius_m > 0) {
    const Vec3f centre = centre_of({}, 0);
    bounds = bounds_of(centre, static_cast<float>(target.radius_m) * per_metre);
    farthest = std::min(farthest, centre.norm() + static_cast<float>(target.radius_m) * per_metre);
  }
  const auto [x0, x1] =
      steps_between(bounds.min_column, bounds.max_column, grid.first_column, grid.column_step, grid.width);
  const auto [y0, y1] = steps_between(bounds.min_row, bounds.max_row, first_row, grid.row_step, grid.height);

  const auto stride_for = [&](float step) {
    return static_cast<int>(std::clamp(std::round(kCellWidth / farthest / std::abs(step)), 1.0F, 1e3F));
  };
  int dx = stride_for(grid.column_step);
  int dy = stride_for(grid.row_step);
  for (;; ++dx, ++dy) {
    cells_.width = std::max(x1 - x0 + dx, 0) / dx + 2 * kBorder;
    cells_.height = std::max(y1 - y0 + dy, 0) / dy + 2 * kBorder;
    if (std::max(cells_.width, cells_.height) <= kMaxSide && cells_.width * cells_.height <= kMaxCells) break;
  }
  cells_.first_column = grid.first_column + grid.column_step * static_cast<float>(x0 - kBorder * dx);
  cells_.first_row = first_row + grid.row_step * static_cast<float>(y0 - kBorder * dy);
  cells_.column_step = grid.column_step * static_cast<float>(dx);
  cells_.row_step = grid.row_step * static_cast<float>(dy);
  for (auto* plane : {&range_, &weight_, &cosine_}) std::fill_n(plane->begin(), cells_.width * cells_.height, 0.0F);

  for (int middle_y = y0, row = kBorder; middle_y <= y1; middle_y += dy, ++row)
    for (int middle_x = x0, i = row * cells_.width + kBorder; middle_x <= x1; middle_x += dx, ++i) {
      const auto [x, y] = known_pixel_near(view.range, middle_x, middle_y, dx / 2, dy / 2);
      const std::uint8_t mover = view.mover.empty() ? 0 : view.mover(x, y);
      label_[i] = view.label.empty() ? Label::kUnknown : view.label(x, y);
      grey_[i] = view.grey(x, y);
      const float range = view.range(x, y) * per_metre;
      const float sigma = view.sigma(x, y) * per_metre;
      if (range >= kFar || (label_[i] == Label::kSky && mover == 0)) {
        range_[i] = kFar;
        clear_[i] = 0;
      } else if (range > 0 && sigma >= 0 && sigma < kFar) {
        range_[i] = range;
        clear_[i] = sigma;
        weight_[i] = mover == target.mover && range <= cells_.max_range ? 1 : 0;
      }
    }
}

/// Leaves in clear_ how far each ray alone is free.
void RangeSamples::weigh() noexcept {
  const int width = cells_.width;
  for (int column = 0; column < width; ++column) {
    const float angle = cells_.first_column + cells_.column_step * static_cast<float>(column);
    column_sines_[column] = std::sin(angle);
    column_cosines_[column] = std::cos(angle);
  }
  const float per_column = 1 / std::abs(cells_.column_step);
  const float per_row = 1 / std::abs(cells_.row_step);
  for (int row = 0, i = 0; row < cells_.height; ++row)
    for (int column = 0; column < width; ++column, ++i) {
      const float range = range_[i];
      if (range == 0 || range >= kFar) {
        clear_[i] = kFar;
        continue;
      }
      const auto slope = [&](float per_cell, int step, int room) {
        const int base = std::min(static_cast<int>(std::min(per_cell / range, kMaxBaseCells)) + 1, room);
        return slope_between(range_[i - base * step], range, range_[i + base * step],
                             per_cell / static_cast<float>(base));
      };
      const float across = slope(per_column, 1, std::min(column, width - 1 - column));
      const float down =
          slope(per_row / std::max(column_cosines_[column], kMinCosine), width, std::min(row, cells_.height - 1 - row));
      const float secant = std::min(std::sqrt(1 + across * across + down * down), 1 / kMinCosine);
      const float sigma = clear_[i];
      cosine_[i] = 1 / secant;
      clear_[i] = range - kTruncation * secant - kClearSigmas * sigma;
      weight_[i] /= 1 + square(sigma * std::max(cosine_[i], kMinTrustedCosine) / kHalfWeightSigma);
      if (weight_[i] < kMinWeight) weight_[i] = 0;
    }
}

/// A voxel is as wide as several rays, so one that only grazes it must not clear it.
void RangeSamples::find_clear_ranges() noexcept {
  const int width = cells_.width;
  const int count = width * cells_.height;
  for (int i = 1; i < count - 1; ++i) scratch_[i] = std::min(std::min(clear_[i - 1], clear_[i]), clear_[i + 1]);
  for (int i = width + 1; i < count - width - 1; ++i)
    clear_[i] = std::min(std::min(scratch_[i - width], scratch_[i]), scratch_[i + width]);

  bins_wide_ = (width + kBinSide - 1) / kBinSide;
  std::fill_n(reach_.begin(), bins_wide_ * ((cells_.height + kBinSide - 1) / kBinSide), 0.0F);
  for (int row = 0, i = 0; row < cells_.height; ++row)
    for (int column = 0; column < width; ++column, ++i) {
      if (range_[i] == 0) clear_[i] = 0;
      const float reach =
          weight_[i] > 0 ? range_[i] + kDepthBehind / cosine_[i] : std::min(clear_[i], cells_.max_range);
      float& bin = reach_[row / kBinSide * bins_wide_ + column / kBinSide];
      bin = std::max(bin, reach);
    }
}

/// The difference is taken in double precision, so nothing is lost far from the origin.
Vec3f RangeSamples::centre_of(const GridIndex& lowest_voxel, int side) const noexcept {
  const Vec3 centre = Vec3(lowest_voxel.x, lowest_voxel.y, lowest_voxel.z) + Vec3::Constant(side / 2.0);
  return (R_cells_voxels_ * (centre - origin_)).cast<float>();
}

bool RangeSamples::reaches(const GridIndex& lowest_voxel, int side) const noexcept {
  const Vec3f centre = centre_of(lowest_voxel, side);
  const float radius = static_cast<float>(side) * std::numbers::sqrt3_v<float> / 2;
  const float nearest = std::max(centre.norm() - radius, 0.0F);
  if (nearest > cells_.max_range) return false;
  const Bounds bounds = bounds_of(centre, radius);
  const auto [x0, x1] =
      steps_between(bounds.min_column, bounds.max_column, cells_.first_column, cells_.column_step, cells_.width);
  const auto [y0, y1] = steps_between(bounds.min_row, bounds.max_row, cells_.first_row, cells_.row_step, cells_.height);
  if (x0 > x1 || y0 > y1) return false;
  for (int y = y0 / kBinSide; y <= y1 / kBinSide; ++y)
    for (int x = x0 / kBinSide; x <= x1 / kBinSide; ++x)
      if (reach_[y * bins_wide_ + x] > nearest) return true;
  return false;
}

void RangeSamples::find_tiles(FixedVector<GridIndex>& tiles) const noexcept {
  constexpr int kSide = kTileSide * kBlockSide;
  // A whole tile's sphere is wide, and each tile in view takes up room in the pool.
  const auto reaches_tile = [&](const GridIndex& lowest) {
    if (!reaches(lowest, kSide)) return false;
    for (int i = 0; i < 8; ++i)
      if (reaches(lowest + GridIndex{i & 1, (i >> 1) & 1, i >> 2} * (kSide / 2), kSide / 2)) return true;
    return false;
  };
  const GridIndex low = floor_of((origin_ - Vec3::Constant(cells_.max_range)) / kSide);
  const GridIndex high = floor_of((origin_ + Vec3::Constant(cells_.max_range)) / kSide);
  for (int z = low.z; z <= high.z; ++z)
    for (int y = low.y; y <= high.y; ++y)
      for (int x = low.x; x <= high.x; ++x)
        if (reaches_tile(GridIndex{x, y, z} * kSide)) tiles.push_back({x, y, z});
  sort_by_distance(tiles, floor_of(origin_ / kSide));
}

void RangeSamples::find_surface_blocks(FixedVector<GridIndex>& blocks) const noexcept {
  constexpr int kColumnStride = 3;
  constexpr int kBias = 512;  // Keeps block coordinates positive, where a cast rounds down.
  const GridIndex base = floor_of(origin_ / kBlockSide) + GridIndex{-kBias, -kBias, -kBias};
  const Vec3f start = (origin_ / kBlockSide - Vec3(base.x, base.y, base.z)).cast<float>();
  const Eigen::Matrix3f axes = (R_cells_voxels_.transpose() / kBlockSide).cast<float>();
  std::array<GridIndex, 1024> recent{};

  for (int row = kBorder; row < cells_.height - kBorder; ++row) {
    const float angle = cells_.first_row + cells_.row_step * static_cast<float>(row);
    const Vec3f outwards = axes.col(1) * std::sin(angle) + axes.col(2) * std::cos(angle);
    for (int column = row % kColumnStride; column < cells_.width; column += kColumnStride) {
      const int i = row * cells_.width + column;
      if (weight_[i] == 0) continue;
      const Vec3f ray = axes.col(0) * column_sines_[column] + outwards * column_cosines_[column];
      const float across = 1 / cosine_[i];  // The range that takes the ray one voxel from the surface.
      for (const float range : {std::max(range_[i] - across, 0.0F), range_[i], range_[i] + across}) {
        const Vec3f point = start + ray * range;
        const GridIndex block{static_cast<int>(point.x()), static_cast<int>(point.y()), static_cast<int>(point.z())};
        GridIndex& seen = recent[(block.x + 37 * block.y + 331 * block.z) & (recent.size() - 1)];
        if (std::exchange(seen, block) != block) blocks.push_back(base + block);
      }
    }
  }
  sort_by_distance(blocks, floor_of(origin_ / kBlockSide));
}

bool RangeSamples::fuse(const GridIndex& block, VoxelBlock& voxels) const noexcept {
  if (!reaches(block * kBlockSide, kBlockSide)) return false;
  const Vec3f centre = centre_of(block * kBlockSide, kBlockSide);
  return fuse_block(cells_, {centre.x(), centre.y(), centre.z()}, voxels);
}

}  // namespace omnibody

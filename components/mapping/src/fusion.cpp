#include "fusion.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <numbers>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fusion.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#ifndef OMNIBODY_FUSION_ONCE
#define OMNIBODY_FUSION_ONCE
namespace omnibody {
namespace {

constexpr float kMaxWeight = 8;       // So that the map can follow a change.
constexpr float kCarveWeight = 0.5F;  // Of a ray that passes through a voxel.
constexpr float kCarveKeep = 0.5F;    // The share of a surface's weight that outlives such a ray.
constexpr float kPaintDepth = 1.5F;   // Voxels nearer to the surface take its grey value and label.

/// The voxels to paint, each with its cell and the share that this view has in it.
struct Strokes {
  VoxelBlock::Plane<std::int32_t> cell;
  VoxelBlock::Plane<float> share;
  VoxelBlock::Plane<float> weight;
  std::array<std::uint64_t, kBlockVoxels / 64> wanted;
};

}  // namespace
}  // namespace omnibody
#endif

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Within 2e-5 (Abramowitz and Stegun 4.4.47).
template <typename D, typename V>
HWY_INLINE V angle_of(D d, V y, V x) {
  const V low = hn::Min(hn::Abs(x), hn::Abs(y));
  const V high = hn::Max(hn::Abs(x), hn::Abs(y));
  const V t = low / hn::Max(high, hn::Set(d, 1e-9F));
  const V t2 = t * t;
  V sum = hn::Set(d, 0.0208351F);
  for (const float term : {-0.0851330F, 0.1801410F, -0.3302995F, 0.9998660F})
    sum = hn::MulAdd(sum, t2, hn::Set(d, term));
  V angle = sum * t;
  angle = hn::IfThenElse(hn::Abs(y) > hn::Abs(x), hn::Set(d, std::numbers::pi_v<float> / 2) - angle, angle);
  angle = hn::IfThenElse(x < hn::Zero(d), hn::Set(d, std::numbers::pi_v<float>) - angle, angle);
  return hn::CopySignToAbs(angle, y);
}

/// Finds each voxel's range and cell. What is off the grid lands on its unknown border.
HWY_INLINE void project(const RangeCells& cells, const std::array<float, 3>& centre, float* HWY_RESTRICT ranges,
                        std::int32_t* HWY_RESTRICT numbers) {
  const hn::ScalableTag<float> d;
  const hn::ScalableTag<std::int32_t> di;
  const auto columns_per_radian = hn::Set(d, 1 / cells.column_step);
  const auto rows_per_radian = hn::Set(d, 1 / cells.row_step);
  for (std::size_t i = 0; i < kBlockVoxels; i += hn::Lanes(d)) {
    const auto x = hn::Set(d, centre[0]) + hn::LoadU(d, &cells.offsets[0][i]);
    const auto y = hn::Set(d, centre[1]) + hn::LoadU(d, &cells.offsets[1][i]);
    const auto z = hn::Set(d, centre[2]) + hn::LoadU(d, &cells.offsets[2][i]);
    const auto off_axis = hn::MulAdd(y, y, z * z);
    const auto u = (angle_of(d, x, hn::Sqrt(off_axis)) - hn::Set(d, cells.first_column)) * columns_per_radian;
    const auto v = (angle_of(d, y, z) - hn::Set(d, cells.first_row)) * rows_per_radian;
    const auto column = hn::NearestInt(hn::Clamp(u, hn::Zero(d), hn::Set(d, static_cast<float>(cells.width - 1))));
    const auto row = hn::NearestInt(hn::Clamp(v, hn::Zero(d), hn::Set(d, static_cast<float>(cells.height - 1))));
    hn::StoreU(row * hn::Set(di, cells.width) + column, di, numbers + i);
    hn::StoreU(hn::Sqrt(hn::MulAdd(x, x, off_axis)), d, ranges + i);
  }
}

bool fuse_distances(const RangeCells& cells, const std::array<float, 3>& centre, VoxelBlock& voxels, Strokes& strokes) {
  const hn::ScalableTag<float> d;
  const hn::ScalableTag<std::int32_t> di;
  const hn::Rebind<std::int16_t, decltype(d)> d_distance;
  const hn::Rebind<std::uint16_t, decltype(d)> d_weight;
  const auto zero = hn::Zero(d);
  const auto truncation = hn::Set(d, kTruncation);

  VoxelBlock::Plane<float> ranges;
  project(cells, centre, ranges.data(), strokes.cell.data());

  bool changed = false;
  for (std::size_t i = 0; i < kBlockVoxels; i += hn::Lanes(d)) {
    const auto cell = hn::LoadU(di, &strokes.cell[i]);
    const auto range = hn::LoadU(d, &ranges[i]);
    const auto seen = (hn::GatherIndex(d, cells.range, cell) - range) * hn::GatherIndex(d, cells.cosine, cell);
    const auto carved = range < hn::Min(hn::GatherIndex(d, cells.clear, cell), hn::Set(d, cells.max_range));
    const auto near = hn::And(seen > hn::Set(d, -kDepthBehind), seen < truncation + truncation);
    if (hn::AllFalse(d, hn::Or(carved, near))) continue;

    const auto fade = hn::Min(seen + hn::Set(d, kDepthBehind), hn::Set(d, 1.0F));
    const auto evidence = hn::IfThenElseZero(near, hn::GatherIndex(d, cells.weight, cell) * fade);
    const auto weight =
        hn::IfThenElse(carved, hn::Set(d, kCarveWeight), evidence) * hn::Set(d, VoxelBlock::kWeightUnit);
    const auto updated = weight >= hn::Set(d, 1.0F);
    if (hn::AllFalse(d, updated)) continue;
    changed = true;

    const auto distance = hn::IfThenElse(carved, truncation, hn::Min(seen, truncation));
    const auto old_distance = hn::ConvertTo(d, hn::PromoteTo(di, hn::LoadU(d_distance, &voxels.distance[i])));
    auto old_weight = hn::ConvertTo(d, hn::PromoteTo(di, hn::LoadU(d_weight, &voxels.weight[i])));
    const auto refuted = hn::And(carved, old_distance < hn::Set(d, VoxelBlock::kDistanceUnit));
    old_weight = hn::IfThenElse(refuted, old_weight * hn::Set(d, kCarveKeep), old_weight);

    const auto sum = old_weight + hn::IfThenElseZero(updated, weight);
    const auto share = hn::IfThenElseZero(updated, weight / hn::Max(sum, hn::Set(d, 1.0F)));
    const auto change = hn::IfThenElse(updated, distance * hn::Set(d, VoxelBlock::kDistanceUnit) - old_distance, zero);
    const auto capped = hn::Min(sum, hn::Set(d, kMaxWeight * VoxelBlock::kWeightUnit));
    hn::StoreU(hn::DemoteTo(d_distance, hn::NearestInt(hn::MulAdd(change, share, old_distance))), d_distance,
               &voxels.distance[i]);
    hn::StoreU(hn::DemoteTo(d_weight, hn::NearestInt(capped)), d_weight, &voxels.weight[i]);

    std::array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(d, hn::And(updated, hn::Abs(distance) < hn::Set(d, kPaintDepth)), bytes.data());
    strokes.wanted[i / 64] |= std::bit_cast<std::uint64_t>(bytes) << (i % 64);
    hn::StoreU(share, d, &strokes.share[i]);
    hn::StoreU(evidence, d, &strokes.weight[i]);
  }
  return changed;
}

}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {
namespace {

constexpr float kVotesPerView = 4;
constexpr int kMaxVotes = 60;  // Then both counts are halved, so that a label can change.

/// Counts the two leading labels. A third one wears the runner-up down, then takes its place (Misra and Gries 1982).
void vote(VoxelBlock& voxels, int i, Label label, int votes) noexcept {
  int first = voxels.first_votes[i];
  int second = voxels.second_votes[i];
  if (label == voxels.first[i]) {
    first += votes;
  } else if (label == voxels.second[i]) {
    second += votes;
  } else if (second > votes) {
    second -= votes;
  } else {
    voxels.second[i] = label;
    second = votes - second;
  }
  if (second > first) {
    std::swap(first, second);
    std::swap(voxels.first[i], voxels.second[i]);
    voxels.label[i] = voxels.first[i];
  }
  const int shift = first > kMaxVotes ? 1 : 0;
  voxels.first_votes[i] = static_cast<std::uint8_t>(first >> shift);
  voxels.second_votes[i] = static_cast<std::uint8_t>(second >> shift);
}

void paint(VoxelBlock& voxels, int i, int grey, float share) noexcept {
  const int old = voxels.grey[i];
  const int mixed = old + ((static_cast<int>(share * 256) * (grey - old) + 128) >> 8);
  voxels.grey[i] = static_cast<std::uint8_t>(std::max(old == 0 ? grey : mixed, 1));
}

}  // namespace

HWY_EXPORT(fuse_distances);

bool fuse_block(const RangeCells& cells, const std::array<float, 3>& centre, VoxelBlock& voxels) noexcept {
  Strokes strokes;
  strokes.wanted = {};
  if (!HWY_DYNAMIC_DISPATCH(fuse_distances)(cells, centre, voxels, strokes)) return false;
  for (int word = 0; word < std::ssize(strokes.wanted); ++word)
    for (std::uint64_t rest = strokes.wanted[word]; rest != 0; rest &= rest - 1) {
      const int i = 64 * word + std::countr_zero(rest);
      paint(voxels, i, cells.grey[strokes.cell[i]], strokes.share[i]);
      if (const Label label = cells.label[strokes.cell[i]]; label < Label::kUnknown)
        vote(voxels, i, label, 1 + static_cast<int>(strokes.weight[i] * kVotesPerView));
    }
  return true;
}

void merge(const VoxelBlock& older, VoxelBlock& voxels) noexcept {
  for (int i = 0; i < kBlockVoxels; ++i) {
    if (older.weight[i] == 0) continue;
    const int sum = older.weight[i] + voxels.weight[i];
    const float share = static_cast<float>(older.weight[i]) / static_cast<float>(sum);
    voxels.distance[i] += static_cast<std::int16_t>(share * static_cast<float>(older.distance[i] - voxels.distance[i]));
    voxels.weight[i] =
        static_cast<std::uint16_t>(std::min(sum, static_cast<int>(kMaxWeight * VoxelBlock::kWeightUnit)));
    if (older.grey[i] != 0) paint(voxels, i, older.grey[i], share);
    if (older.first_votes[i] != 0) vote(voxels, i, older.first[i], older.first_votes[i]);
    if (older.second_votes[i] != 0) vote(voxels, i, older.second[i], older.second_votes[i]);
  }
}

}  // namespace omnibody
#endif

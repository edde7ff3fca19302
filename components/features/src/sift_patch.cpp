#include "sift_patch.hpp"

#include <algorithm>
#include <numbers>

#include "sift_patch_tables.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sift_patch.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::sift::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, kMaxFloatLanes>;
using Floats = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr hn::RebindToSigned<Tag> kInts;
constexpr int kLanes = hn::MaxLanes(kTag);
constexpr int kBins = kCells * kDirections * kCells;

HWY_INLINE Floats load(const float* values) { return hn::LoadU(kTag, values); }
HWY_INLINE Floats all(float value) { return hn::Set(kTag, value); }
HWY_INLINE Floats mix(Floats a, Floats b, Floats t) { return hn::MulAdd(b - a, t, a); }

/// Interpolates between a sample and its right-hand neighbour, which one gather fetches together.
HWY_INLINE Floats along_row(const Sample* row, hn::Vec<decltype(kInts)> offsets, Floats t) {
  const auto pairs = hn::GatherOffset(kInts, reinterpret_cast<const std::int32_t*>(row), offsets);
  return mix(hn::ConvertTo(kTag, hn::ShiftRight<16>(hn::ShiftLeft<16>(pairs))),
             hn::ConvertTo(kTag, hn::ShiftRight<16>(pairs)), t);
}

template <int Side>
void sample(const Plane& plane, const PatchFrame& frame, const Grid<Side>& grid, float spacing,
            float* HWY_RESTRICT out) {
  constexpr float kInside = 1.0F / 64;  // Keeps the second of two samples in the plane.
  const Floats last_x = all(static_cast<float>(plane.width - 1) - kInside);
  const Floats last_y = all(static_cast<float>(plane.height - 1) - kInside);
  const auto stride = hn::Set(kInts, static_cast<std::int32_t>(plane.stride));
  for (int i = 0; i < grid.kSize; i += kLanes) {
    const Floats u = load(&grid.u[i]);
    const Floats v = load(&grid.v[i]);
    Floats x = hn::MulAdd(u, all(frame.xu * spacing), hn::MulAdd(v, all(frame.xv * spacing), all(frame.x)));
    Floats y = hn::MulAdd(u, all(frame.yu * spacing), hn::MulAdd(v, all(frame.yv * spacing), all(frame.y)));
    x = hn::Min(hn::Max(x, all(0)), last_x);
    y = hn::Min(hn::Max(y, all(0)), last_y);
    const auto column = hn::ConvertTo(kInts, x);
    const auto row = hn::ConvertTo(kInts, y);
    const auto offsets = hn::ShiftLeft<1>(row * stride + column);
    const Floats t = x - hn::ConvertTo(kTag, column);
    const Floats upper = along_row(plane.data, offsets, t);
    const Floats lower = along_row(plane.data + plane.stride, offsets, t);
    hn::StoreU(mix(upper, lower, y - hn::ConvertTo(kTag, row)), kTag, out + i);
  }
}

/// Sums the gradients over each row of cells. `out` is by row of cells, direction and column of gradients.
HWY_INLINE void pool_rows(const float* samples, float* HWY_RESTRICT out) {
  constexpr int kSide = kDescriptorGrid.kSide;
  for (int cell = 0; cell < kCells; ++cell) {
    const int top = cell * kCellSide - kCellOverhang;
    for (int x = 0; x < kGradientSide; x += kLanes) {
      Floats sums[kDirections];
      for (Floats& sum : sums) sum = all(0);
      for (int y = std::max(top, 0); y < std::min(top + kCellTaps, kGradientSide); ++y) {
        const float* centre = samples + (y + 1) * kSide + x + 1;
        const Floats gu = load(centre + 1) - load(centre - 1);
        const Floats gv = load(centre + kSide) - load(centre - kSide);
        const Floats nu = hn::Neg(gu);
        const Floats nv = hn::Neg(gv);
        // A gradient is (larger - smaller component) along an axis, plus sqrt(2) * smaller along a diagonal.
        const Floats parts[kDirections] = {gu - hn::Abs(gv), hn::Min(gu, gv), gv - hn::Abs(gu), hn::Min(nu, gv),
                                           nu - hn::Abs(gv), hn::Min(nu, nv), nv - hn::Abs(gu), hn::Min(gu, nv)};
        const Floats weight = all(kCellWeights[y - top][cell]);
        for (int k = 0; k < kDirections; ++k) sums[k] = hn::MulAdd(hn::Max(parts[k], all(0)), weight, sums[k]);
      }
      for (int k = 0; k < kDirections; ++k) {
        const Floats length = all(k % 2 == 0 ? 1 : std::numbers::sqrt2_v<float>);
        hn::StoreU(sums[k] * length, kTag, out + (cell * kDirections + k) * kGradientSide + x);
      }
    }
  }
}

/// Sums over each column of cells, and returns the total. It reads kCellOverhang values beyond both ends.
HWY_INLINE float pool_columns(const float* pooled_rows, float* HWY_RESTRICT bins) {
  static_assert(kCellSide == 4);
  Floats total = all(0);
  for (int i = 0; i < kBins; i += kLanes) {
    Floats sum = all(0);
    for (int first = 0; first < kCellTaps; first += kCellSide) {
      Floats taps[kCellSide];
      hn::LoadInterleaved4(kTag, pooled_rows + i * kCellSide + first - kCellOverhang, taps[0], taps[1], taps[2],
                           taps[3]);
      for (int k = 0; k < kCellSide; ++k) sum = hn::MulAdd(taps[k], load(&kCellWeights[first + k][i % kCells]), sum);
    }
    hn::StoreU(sum, kTag, bins + i);
    total += sum;
  }
  return hn::GetLane(hn::SumOfLanes(kTag, total));
}

void describe(const Plane& plane, const PatchFrame& frame, Descriptor& descriptor) {
  HWY_ALIGN float samples[kDescriptorGrid.kSize];
  sample(plane, frame, kDescriptorGrid, kDescriptorSpacing, samples);

  HWY_ALIGN float padded[kBins * kCellSide + 2 * kMaxFloatLanes];
  float* pooled_rows = padded + kMaxFloatLanes;
  std::fill_n(pooled_rows - kCellOverhang, kCellOverhang, 0.0F);
  std::fill_n(pooled_rows + kBins * kCellSide, kCellOverhang, 0.0F);
  pool_rows(samples, pooled_rows);
  HWY_ALIGN float bins[kBins];
  const float total = pool_columns(pooled_rows, bins);

  const Floats scale = all(total > 0 ? kDescriptorLength * kDescriptorLength / total : 0);
  const hn::Rebind<std::uint8_t, Tag> bytes;
  for (int i = 0; i < kBins; i += kLanes) {
    hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(hn::Sqrt(load(bins + i) * scale))), bytes, &descriptor[i]);
  }
}

/// The direction of (u, v) in turns, from 0 to 1, good to a quarter of a degree.
HWY_INLINE Floats turns(Floats u, Floats v) {
  const Floats size_u = hn::Abs(u);
  const Floats size_v = hn::Abs(v);
  const Floats tangent = hn::Min(size_u, size_v) / hn::Max(hn::Max(size_u, size_v), all(1e-6F));
  Floats angle = tangent * hn::MulAdd(all(1) - tangent, all(0.0434F), all(0.125F));
  angle = hn::IfThenElse(size_v > size_u, all(0.25F) - angle, angle);
  angle = hn::IfThenElse(u < all(0), all(0.5F) - angle, angle);
  return hn::IfThenElse(v < all(0), all(1) - angle, angle);
}

void angles(const Plane& plane, const PatchFrame& frame, AngleHistogram& histogram) {
  constexpr int kSize = kAngleGrid.kSize;
  HWY_ALIGN float samples[kSize + kMaxFloatLanes];
  sample(plane, frame, kAngleGrid, kAngleSpacing, samples);
  std::fill_n(samples + kSize, kMaxFloatLanes, 0.0F);

  HWY_ALIGN std::int32_t bins[kSize];
  HWY_ALIGN float to_bin[kSize];
  HWY_ALIGN float to_next[kSize];
  for (int i = kAngleSide; i < kAngleSide * (kAngleSide - 1); i += kLanes) {
    const Floats gu = load(samples + i + 1) - load(samples + i - 1);
    const Floats gv = load(samples + i + kAngleSide) - load(samples + i - kAngleSide);
    const Floats weight = hn::Sqrt(hn::MulAdd(gu, gu, gv * gv)) * load(&kAngleDisc.weights[i]);
    const Floats position = turns(gu, gv) * all(kAngleBins);
    const auto bin = hn::ConvertTo(kInts, position);
    const Floats share = weight * (position - hn::ConvertTo(kTag, bin));
    hn::StoreU(bin, kInts, bins + i);
    hn::StoreU(weight - share, kTag, to_bin + i);
    hn::StoreU(share, kTag, to_next + i);
  }

  // Two bins of the circle are repeated at each end, for the smoothing.
  float padded[kAngleBins + 4] = {};
  float* raw = padded + 2;
  for (int n = 0; n < kAngleDisc.count; ++n) {
    const int i = kAngleDisc.points[n];
    raw[bins[i]] += to_bin[i];
    raw[bins[i] + 1] += to_next[i];
  }
  for (int k = 0; k < 2; ++k) {
    raw[kAngleBins + k] = raw[k] += raw[kAngleBins + k];
    raw[-1 - k] = raw[kAngleBins - 1 - k];
  }
  for (int k = 0; k < kAngleBins; ++k) {
    histogram[k] = raw[k - 2] + raw[k + 2] + 4 * (raw[k - 1] + raw[k + 1]) + 6 * raw[k];
  }
}

}  // namespace omnibody::sift::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody::sift {

HWY_EXPORT(describe);
HWY_EXPORT(angles);

void describe_patch(const Plane& plane, const PatchFrame& frame, Descriptor& descriptor) noexcept {
  HWY_DYNAMIC_DISPATCH(describe)(plane, frame, descriptor);
}

void gradient_angles(const Plane& plane, const PatchFrame& frame, AngleHistogram& histogram) noexcept {
  HWY_DYNAMIC_DISPATCH(angles)(plane, frame, histogram);
}

}  // namespace omnibody::sift
#endif

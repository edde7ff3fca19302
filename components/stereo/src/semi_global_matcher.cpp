#include "omnibody/stereo/semi_global_matcher.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "omnibody/platform/reshape.hpp"
#include "omnibody/stereo/census.hpp"
#include "sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "semi_global_matcher.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
using sweep::Byte;

constexpr hn::ScalableTag<Byte> d8;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(d8));
using Bytes = hn::Vec<decltype(d8)>;

HWY_INLINE Bytes all(int value) { return hn::Set(d8, static_cast<Byte>(value)); }

/// Takes in the image's row `y`, and describes the row that is now in the middle of the ring.
void describe(const MaskedView& image, int y, const sweep::Side& side, int padded_width) {
  const int width = image.grey.width;
  Byte* newest = side.grey(y);
  std::memcpy(newest, image.grey.row(std::clamp(y, 0, image.grey.height - 1)), width);
  std::memset(newest - census::kReachX, newest[0], census::kReachX);
  std::memset(newest + width, newest[width - 1], padded_width - width + census::kReachX);
  y -= census::kReachY;
  if (y < 0) return;

  if (image.valid.empty()) {
    std::memset(side.valid, 1, width);
  } else {
    std::memcpy(side.valid, image.valid.row(std::max(y - census::kLagRows, 0)), width);
  }
  for (int plane = 0; plane < sweep::kPlanes; ++plane) {
    std::array<const Byte*, 4> first, second;
    for (int bit = 0; bit < 4; ++bit) {
      const census::Comparison& c = census::kPattern[4 * plane + bit];
      first[bit] = side.grey(y + c.y0) + c.x0;
      second[bit] = side.grey(y + c.y1) + c.x1;
    }
    for (int x = 0; x < padded_width; x += kLanes) {
      Bytes bits = hn::IfThenElseZero(hn::Load(d8, side.valid + x) == all(0), all(side.unseen));
      for (int bit = 0; bit < 4; ++bit)
        bits |= hn::IfThenElseZero(hn::LoadU(d8, first[bit] + x) < hn::LoadU(d8, second[bit] + x), all(1 << bit));
      hn::Store(bits, d8, side.planes[plane] + x);
    }
  }
}

/// The window sums of the block at x. `recent` holds, for each disparity, the pixel costs of the last block and this.
HWY_INLINE void block_costs(const sweep::State& s, int x, Byte* HWY_RESTRICT recent, Byte* HWY_RESTRICT costs) {
  // A flagged index looks up zero in every plane, so the first table carries the offset that makes zero neutral.
  alignas(16) static constexpr Byte kBits[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
  const Bytes table = hn::LoadDup128(d8, kBits);
  const Bytes first_table = table - all(census::kUnseenCost);
  const int ahead = x + census::kWindowRadius;
  const int disparities = s.disparities;
  Bytes left[sweep::kPlanes];
  const Byte* right[sweep::kPlanes];
  for (int plane = 0; plane < sweep::kPlanes; ++plane) {
    left[plane] = hn::LoadU(d8, s.left.planes[plane] + ahead);
    right[plane] = s.right.planes[plane] + ahead;
  }
  const auto blind = hn::LoadU(d8, s.left.valid + ahead) == all(0);
  for (int d = 0; d < disparities; ++d) {
    Bytes sum = hn::TableLookupBytesOr0(first_table, left[0] ^ hn::LoadU(d8, right[0] - d));
    for (int plane = 1; plane < sweep::kPlanes; ++plane)
      sum += hn::TableLookupBytesOr0(table, left[plane] ^ hn::LoadU(d8, right[plane] - d));
    hn::Store(hn::IfThenZeroElse(blind, sum) + all(census::kUnseenCost), d8, recent + (2 * d + 1) * kLanes);
  }
  for (int d = 0; d < disparities; ++d) {
    Byte* newest = recent + (2 * d + 1) * kLanes;
    const Bytes last = hn::Load(d8, newest);
    Bytes sum = last;
    for (int i = 1; i <= 2 * census::kWindowRadius; ++i) sum += hn::LoadU(d8, newest - i);
    hn::Store(sum, d8, costs + d * kLanes);
    hn::Store(last, d8, newest - kLanes);
  }
}

/// One path through the lanes of a block: L(d) = C(d) + min(L'(d), L'(d +- 1) + step, min L' + jump) - min L'.
class Path {
 public:
  Path(const sweep::State& s, int direction, int x, int y)
      : cells_(s.path(direction, y) + x), lowest_(cells_ + s.disparities * s.path_stride) {
    const Bytes here = hn::Load(d8, s.left.grey(y) + x);
    const Bytes there = hn::LoadU(d8, s.left.grey(y - 1) + x - direction);
    const Bytes edge = hn::Max(here, there) - hn::Min(here, there);
    jump_ = all(s.jump_penalty) - hn::Min(edge, all(s.jump_penalty / 2));
    floor_ = hn::LoadU(d8, lowest_);
    at_ = hn::LoadU(d8, cells_);
  }

  /// For each disparity in turn. `above` is L'(d + 1).
  HWY_INLINE Bytes advance(std::ptrdiff_t offset, Bytes above, Bytes cost, Bytes step) {
    const Bytes smooth = hn::Min(at_, hn::SaturatedAdd(hn::Min(below_, above), step));
    const Bytes value = hn::Min(smooth - floor_, jump_) + cost;
    hn::StoreU(value, d8, cells_ + offset);
    least_ = hn::Min(least_, value);
    below_ = at_;
    at_ = above;
    return value;
  }
  HWY_INLINE Bytes load(std::ptrdiff_t offset) const { return hn::LoadU(d8, cells_ + offset); }
  HWY_INLINE void finish() const { hn::StoreU(least_, d8, lowest_); }

 private:
  Byte* cells_;
  Byte* lowest_;
  Bytes jump_, floor_, at_;
  Bytes below_ = all(255);
  Bytes least_ = all(255);
};

/// Advances the three paths and stores their sums.
HWY_INLINE void aggregate(const sweep::State& s, int x, int y, const Byte* costs) {
  Path a(s, -1, x, y), b(s, 0, x, y), c(s, 1, x, y);
  const Bytes step = all(s.step_penalty);
  const std::ptrdiff_t stride = s.path_stride;
  const std::ptrdiff_t sum_stride = s.sum_stride;
  Byte* sums = s.sums + x;
  std::ptrdiff_t offset = 0;
  const auto advance = [&](Bytes above_a, Bytes above_b, Bytes above_c) HWY_ATTR {
    const Bytes cost = hn::Load(d8, costs);
    const Bytes two = hn::SaturatedAdd(a.advance(offset, above_a, cost, step), b.advance(offset, above_b, cost, step));
    hn::Store(hn::SaturatedAdd(two, c.advance(offset, above_c, cost, step)), d8, sums);
  };
  for (int d = s.disparities - 1; d > 0; --d, offset += stride, sums += sum_stride, costs += kLanes)
    advance(a.load(offset + stride), b.load(offset + stride), c.load(offset + stride));
  advance(all(255), all(255), all(255));
  a.finish();
  b.finish();
  c.finish();
}

/// The first least of `count` vectors that lie `stride` apart.
HWY_INLINE Bytes winner(const Byte* sums, std::ptrdiff_t stride, int count, Bytes& least) {
  least = all(255);
  Bytes index = all(0);
  Bytes d = all(0);
  for (int i = 0; i < count; ++i, sums += stride, d += all(1)) {
    const Bytes lower = hn::Min(least, hn::LoadU(d8, sums));
    index = hn::IfThenElse(lower == least, index, d);
    least = lower;
  }
  return index;
}

/// The winner of each left pixel, and by how much its neighbours lose. A winner without a clear margin gets zeros.
HWY_INLINE void select(const sweep::State& s, int x) {
  Bytes least;
  const Bytes index = winner(s.sums + x, s.sum_stride, s.disparities, least);
  Bytes before = all(255), after = all(255), rival = all(255);
  Bytes place = all(1) - index;  // 0, 1 and 2 about the winner; counts wrap, and there are fewer than 255.
  const Byte* sums = s.sums + x;
  for (int d = 0; d < s.disparities; ++d, sums += s.sum_stride, place += all(1)) {
    const Bytes sum = hn::Load(d8, sums);
    before = hn::IfThenElse(place == all(0), sum, before);
    after = hn::IfThenElse(place == all(2), sum, after);
    rival = hn::IfThenElse(place > all(2), hn::Min(rival, sum), rival);
  }
  const auto unsure = hn::Or(rival - least < all(s.min_margin), hn::Load(d8, s.left.valid + x) == all(0));
  hn::Store(index, d8, s.left.winner + x);
  hn::Store(hn::IfThenZeroElse(unsure, before - least), d8, s.before + x);
  hn::Store(hn::IfThenZeroElse(unsure, after - least), d8, s.after + x);
}

/// Keeps the winners that the right image agrees with, and fits a V through each and its neighbours.
HWY_INLINE void finish_row(const sweep::State& s, int width, float* out) {
  const Byte* winners = s.left.winner;
  const Byte* right_winners = s.right.winner;
  const Byte* right_valid = s.right.valid;
  Byte* agreed = s.agreed;
  for (int x = 0; x < width; ++x) {
    const int d = winners[x];
    agreed[x] = static_cast<unsigned>(right_winners[x - d] - d + 1) <= 2 ? right_valid[x - d] : 0;
  }
  const hn::ScalableTag<float> df;
  const hn::RebindToSigned<decltype(df)> di;
  const hn::Rebind<Byte, decltype(df)> narrow;
  const int lanes = static_cast<int>(hn::Lanes(df));
  const auto load = [&](const Byte* bytes)
                        HWY_ATTR { return hn::ConvertTo(df, hn::PromoteTo(di, hn::LoadU(narrow, bytes))); };
  const auto zero = hn::Zero(df);
  const auto last = hn::Set(df, static_cast<float>(s.disparities - 1));
  for (int x = 0; x < width; x += lanes) {
    const auto d = load(winners + x), before = load(s.before + x), after = load(s.after + x);
    const auto slope = hn::Max(before, after);
    const auto known = hn::And(hn::And(load(agreed + x) > zero, slope > zero), d < last);
    const auto value = d + hn::IfThenElseZero(d > zero, (before - after) / hn::Max(slope + slope, hn::Set(df, 1)));
    HWY_ALIGN float rest[hn::MaxLanes(df)];
    const bool whole = x + lanes <= width;
    hn::StoreU(hn::IfThenElse(known, value, hn::Set(df, kUnknownDisparity)), df, whole ? out + x : rest);
    if (!whole) std::copy_n(rest, width - x, out + x);
  }
}

}  // namespace

void sweep_down(const sweep::State& s, const MaskedView& left, const MaskedView& right, ImageView<float> out) {
  HWY_ALIGN Byte recent[2 * SemiGlobalMatcher::kMaxDisparities * kLanes] = {};
  HWY_ALIGN Byte costs[SemiGlobalMatcher::kMaxDisparities * kLanes];
  for (int y = -2 * census::kReachY; y < out.height + census::kLagRows; ++y) {
    describe(left, y + census::kReachY, s.left, s.padded_width);
    describe(right, y + census::kReachY, s.right, s.padded_width);
    if (y < 0) continue;
    block_costs(s, -kLanes, recent, costs);
    for (int x = 0; x < s.padded_width; x += kLanes) {
      block_costs(s, x, recent, costs);
      aggregate(s, x, y, costs);
      select(s, x);
    }
    for (int x = 0; x < s.padded_width; x += kLanes) {
      Bytes least;
      hn::Store(winner(s.sums + x, s.sum_stride + 1, s.disparities, least), d8, s.right.winner + x);
    }
    if (y >= census::kLagRows) finish_row(s, out.width, out.row(y - census::kLagRows));
  }
}

}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(sweep_down);

SemiGlobalMatcher::SemiGlobalMatcher(const Config& config, int max_pixels, int max_disparities)
    : config_(config),
      max_disparities_(std::clamp(max_disparities, 2, kMaxDisparities)),
      scratch_(sweep::State::bytes(kMaxSide, kMaxSide + census::kLagRows, max_disparities_)),
      disparity_(max_pixels, 1),
      speckles_(kMaxSide, max_pixels) {}

ImageView<float> SemiGlobalMatcher::step(const MaskedView& left, const MaskedView& right, int disparities) noexcept {
  const int width = left.grey.width;
  const int height = left.grey.height;
  const auto fits = [&](GreyView image) { return image.width == width && image.height == height; };
  if (std::min(width, height) < 1 || std::max(width, height) > kMaxSide || width * height > disparity_.width() ||
      disparities < 2 || disparities > max_disparities_ || !fits(right.grey) ||
      !(left.valid.empty() || fits(left.valid)) || !(right.valid.empty() || fits(right.valid))) {
    return {};
  }
  sweep::State state(scratch_.data(), width, height + census::kLagRows, disparities);
  state.jump_penalty = std::clamp(config_.jump_penalty, 0, sweep::kMaxJumpPenalty);
  state.step_penalty = std::clamp(config_.step_penalty, 0, state.jump_penalty);
  state.min_margin = std::clamp(config_.min_margin, 0, 255);

  const ImageView<float> disparity = reshape(disparity_, width, height);
  HWY_DYNAMIC_DISPATCH(sweep_down)(state, left, right, disparity);
  speckles_.step(disparity, config_.min_region_px, config_.max_gap_px);
  return disparity;
}

}  // namespace omnibody
#endif

#include "omnibody/stereo/disparity_refiner.hpp"

#include <algorithm>
#include <array>

#include "omnibody/stereo/speckle_filter.hpp"
#include "refiner_rows.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "disparity_refiner.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::refiner::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> df;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(df));
using Floats = hn::Vec<decltype(df)>;

HWY_INLINE Floats all(float value) { return hn::Set(df, value); }
HWY_INLINE Floats load(const float* from) { return hn::LoadU(df, from); }

template <int Radius>
HWY_INLINE Floats sum_about(const float* centre) {
  Floats sum = load(centre);
  for (int i = 1; i <= Radius; ++i) sum += load(centre - i) + load(centre + i);
  return sum;
}

/// What is left is free of the cameras' difference in brightness, and of edges along the row, which match anywhere.
void remove_mean(const std::uint8_t* grey, int width, float* plain, float* out) {
  std::copy_n(grey, width, plain);
  std::fill_n(plain - kMeanRadius, kMeanRadius, plain[0]);
  std::fill_n(plain + width, kMeanRadius, plain[width - 1]);
  for (int x = 0; x < width; x += kLanes)
    hn::StoreU(hn::NegMulAdd(sum_about<kMeanRadius>(plain + x), all(1.0F / (2 * kMeanRadius + 1)), load(plain + x)), df,
               out + x);
}

/// The mean with those pairs of opposite neighbours that lie on the same surface, which leaves a slope as it is.
HWY_INLINE Floats smoothed(const std::array<const float*, 2 * kReach + 1>& rows, int x) {
  constexpr std::array<std::array<int, 2>, 6> kPairs = {{{2, 0}, {4, 0}, {0, 1}, {0, 2}, {3, 2}, {-3, 2}}};
  const Floats centre = load(rows[kReach] + x);
  Floats sum = centre;
  Floats count = all(1);
  for (const auto& [dx, dy] : kPairs) {
    const Floats a = load(rows[kReach + dy] + x + dx), b = load(rows[kReach - dy] + x - dx);
    const auto same = hn::Max(hn::Abs(a - centre), hn::Abs(b - centre)) <= all(2);
    sum += hn::IfThenElseZero(same, a + b);
    count += hn::IfThenElseZero(same, all(2));
  }
  return sum / count;
}

/// Row y's share of each sum. Its smoothed disparities go to `rows.plain()`.
void add_terms(const Rows& rows, int y) {
  const hn::RebindToSigned<decltype(df)> di;
  std::array<const float*, 2 * kReach + 1> disparities;
  for (int i = 0; i <= 2 * kReach; ++i) disparities[i] = rows.disparity(y - kReach + i);
  std::array<float*, kSums> terms;
  for (int sum = 0; sum < kSums; ++sum) terms[sum] = rows.terms(sum, y);
  const float* left = rows.left();
  const float* right = rows.right();
  float* plain = rows.plain();
  const Floats last = all(static_cast<float>(rows.width - 1));
  for (int x = 0; x < rows.width; x += kLanes) {
    const Floats d = smoothed(disparities, x);
    const auto known = d >= all(0);
    const Floats there = hn::Clamp(hn::Iota(df, static_cast<float>(x)) - d, all(0), last);
    const auto column = hn::ConvertTo(di, there);
    const Floats a = hn::GatherIndex(df, right, column), b = hn::GatherIndex(df, right + 1, column);
    const Floats warped = hn::IfThenElseZero(known, hn::MulAdd(there - hn::ConvertTo(df, column), b - a, a));
    const Floats here = hn::IfThenElseZero(known, load(left + x));
    const Floats slope = hn::IfThenElseZero(known, all(0.5F) * (load(left + x + 1) - load(left + x - 1)));
    const Floats error = warped - here;
    hn::StoreU(error * error, df, terms[kError2] + x);
    hn::StoreU(hn::MulAdd(here, here, warped * warped), df, terms[kSignal2] + x);
    hn::StoreU(slope * error, df, terms[kSlopeError] + x);
    hn::StoreU(slope * slope, df, terms[kSlope2] + x);
    hn::StoreU(d, df, plain + x);
  }
}

/// Corrects the row in the middle of the window.
void solve_row(const Rows& rows, float* disparity, float* sigma) {
  std::array<float*, kSums> sums;
  for (int sum = 0; sum < kSums; ++sum) {
    sums[sum] = rows.column_sums(sum);
    std::array<const float*, kSide> terms;
    for (int i = 0; i < kSide; ++i) terms[i] = rows.terms(sum, i);
    for (int x = 0; x < rows.width; x += kLanes) {
      Floats total = all(0);
      for (const float* row : terms) total += load(row + x);
      hn::StoreU(total, df, sums[sum] + x);
    }
  }
  float* values = rows.left();
  float* sigmas = rows.right();
  std::copy_n(disparity, rows.width, values);
  for (int x = 0; x < rows.width; x += kLanes) {
    const Floats slope2 = hn::Max(sum_about<kRadius>(sums[kSlope2] + x), all(1e-3F));
    const Floats slope_error = sum_about<kRadius>(sums[kSlopeError] + x);
    const Floats step = hn::Clamp(slope_error / slope2, all(-kMaxCorrectionPx), all(kMaxCorrectionPx));
    const Floats error2 = hn::Max(hn::NegMulAdd(step, slope_error, sum_about<kRadius>(sums[kError2] + x)), all(0));
    const Floats d = load(values + x);
    const auto textured = hn::And(slope2 > all(kMinSlope2 * kSide * kSide),
                                  error2 < all(kMaxMismatch) * sum_about<kRadius>(sums[kSignal2] + x));
    const auto known = hn::And(textured, d >= all(0));
    hn::StoreU(hn::IfThenElse(known, hn::Max(d + step, all(0)), all(kUnknownDisparity)), df, values + x);
    hn::StoreU(hn::Sqrt(all(kMinSigmaPx * kMinSigmaPx) + error2 / (slope2 * all(kIndependentPixels))), df, sigmas + x);
  }
  std::copy_n(values, rows.width, disparity);
  std::copy_n(sigmas, rows.width, sigma);
  std::fill_n(values + rows.width, kMargin, 0.0F);
  std::fill_n(sigmas + rows.width, kMargin, 0.0F);
}

}  // namespace

void refine(const Rows& rows, GreyView left, GreyView right, ImageView<const float> disparity, ImageView<float> refined,
            ImageView<float> sigma) {
  const int width = rows.width;
  const int height = left.height;
  for (int y = -2 * kReach; y < height + kRadius; ++y) {
    float* newest = rows.disparity(y + kReach);
    std::fill_n(newest - kMargin, width + 2 * kMargin, kUnknownDisparity);
    if (y + kReach >= 0 && y + kReach < height) std::copy_n(disparity.row(y + kReach), width, newest);
    if (y < 0) continue;
    remove_mean(left.row(std::min(y, height - 1)), width, rows.plain(), rows.left());
    remove_mean(right.row(std::min(y, height - 1)), width, rows.plain(), rows.right());
    std::fill_n(rows.left() + width, kMargin, 0.0F);
    add_terms(rows, y);
    if (y < height) std::copy_n(rows.plain(), width, refined.row(y));
    if (y >= kRadius) solve_row(rows, refined.row(y - kRadius), sigma.row(y - kRadius));
  }
}

}  // namespace omnibody::refiner::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {
namespace refiner {

HWY_EXPORT(refine);

}  // namespace refiner

DisparityRefiner::DisparityRefiner(int max_width) : rows_(refiner::Rows::kCount * (max_width + 2 * refiner::kMargin)) {}

void DisparityRefiner::step(GreyView left, GreyView right, ImageView<const float> disparity, ImageView<float> refined,
                            ImageView<float> sigma) noexcept {
  using namespace refiner;
  std::fill(rows_.begin(), rows_.end(), 0.0F);
  HWY_DYNAMIC_DISPATCH(refine)({rows_.data(), left.width}, left, right, disparity, refined, sigma);
}

}  // namespace omnibody
#endif

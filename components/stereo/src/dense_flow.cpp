#include "omnibody/stereo/dense_flow.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "omnibody/platform/reshape.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dense_flow.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int kPatch = DenseFlow::kPatch;
constexpr int kStride = DenseFlow::kStride;
constexpr int kPixels = kPatch * kPatch;
constexpr int kIterations = 4;
constexpr float kSettledPx = 0.05F;
constexpr float kDamping = 50;           // Squared grey levels per pixel, summed over a patch.
constexpr float kNoiseError = kPixels;   // One grey level in each.
constexpr float kIndependentPixels = 8;  // In a patch.
constexpr float kMaxMismatch = 0.5F;     // Of the residual's energy to the patch's.
constexpr float kGoodMismatch = 0.03F;
constexpr float kClearlyBetter = 2;  // Than the expected shift, by the ratio of errors.
constexpr float kEdgeLeak = 0.03F;   // The share of an edge's gradients that its steps turn along it.
constexpr float kNever = std::numeric_limits<float>::max();

constexpr hn::CappedTag<float, kPatch> df;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(df));
using Floats = hn::Vec<decltype(df)>;

HWY_INLINE Floats load(const std::uint8_t* pixels) {
  const hn::RebindToSigned<decltype(df)> di;
  return hn::ConvertTo(df, hn::PromoteTo(di, hn::LoadU(hn::Rebind<std::uint8_t, decltype(df)>(), pixels)));
}
HWY_INLINE float total(Floats v) { return hn::GetLane(hn::SumOfLanes(df, v)); }

/// Whether a patch with this corner lies on the image by at least half. It may then be read, thanks to the border.
HWY_INLINE bool on_image(GreyView image, const Vec2f& corner) {
  constexpr float kHalf = kPatch / 2.0F;
  return corner.x() >= -kHalf && corner.y() >= -kHalf && corner.x() <= static_cast<float>(image.width) - kHalf &&
         corner.y() <= static_cast<float>(image.height) - kHalf;
}

/// Calls `visit(index in the patch, pixels)` for the patch at a corner between pixels.
template <typename Visit>
HWY_INLINE void sample(GreyView image, const Vec2f& corner, Visit&& visit) {
  const int x = static_cast<int>(corner.x() + kPatch) - kPatch;
  const int y = static_cast<int>(corner.y() + kPatch) - kPatch;
  const Floats fx = hn::Set(df, corner.x() - static_cast<float>(x));
  const Floats fy = hn::Set(df, corner.y() - static_cast<float>(y));
  const auto across = [&](const std::uint8_t* pixels) HWY_ATTR {
    const Floats a = load(pixels);
    return hn::MulAdd(fx, load(pixels + 1) - a, a);
  };
  for (int i = 0; i < kPatch; i += kLanes) {
    Floats upper = across(&image(x + i, y));
    for (int j = 0; j < kPatch; ++j) {
      const Floats lower = across(&image(x + i, y + j + 1));
      visit(j * kPatch + i, hn::MulAdd(fy, lower - upper, upper));
      upper = lower;
    }
  }
}

/// A patch of the first image. Everything is taken about the means, so that brightness may change.
class Patch {
 public:
  struct Fit {
    Vec2f shift = Vec2f::Zero();
    float error = kNever;
    float offset = 0;
    Vec2f gradient = Vec2f::Zero();
  };

  Patch(GreyView image, int x, int y) : corner_(x, y) {
    Floats sum = hn::Zero(df), sum2 = sum, sx = sum, sy = sum, xx = sum, xy = sum, yy = sum;
    for (int i = 0; i < kPixels; i += kLanes) {
      const std::uint8_t* pixels = &image(x + i % kPatch, y + i / kPatch);
      const Floats grey = load(pixels);
      const Floats gx = hn::Set(df, 0.5F) * (load(pixels + 1) - load(pixels - 1));
      const Floats gy = hn::Set(df, 0.5F) * (load(pixels + image.stride) - load(pixels - image.stride));
      hn::Store(grey, df, grey_ + i);
      hn::Store(gx, df, gx_ + i);
      hn::Store(gy, df, gy_ + i);
      sum += grey, sx += gx, sy += gy;
      sum2 = hn::MulAdd(grey, grey, sum2);
      xx = hn::MulAdd(gx, gx, xx), xy = hn::MulAdd(gx, gy, xy), yy = hn::MulAdd(gy, gy, yy);
    }
    energy_ = total(sum2) - square(total(sum)) / kPixels;
    slope_ = {total(sx), total(sy)};
    tensor_ = Vec3f(total(xx), total(xy), total(yy)) -
              Vec3f(square(slope_.x()), slope_.x() * slope_.y(), square(slope_.y())) / kPixels;
  }

  Fit fit(GreyView image, const Vec2f& shift) const {
    if (!on_image(image, corner_ + shift)) return {shift};
    Floats sum = hn::Zero(df), sum2 = sum, bx = sum, by = sum;
    sample(image, corner_ + shift, [&](int i, Floats pixels) HWY_ATTR {
      const Floats error = pixels - hn::Load(df, grey_ + i);
      sum += error;
      sum2 = hn::MulAdd(error, error, sum2);
      bx = hn::MulAdd(error, hn::Load(df, gx_ + i), bx);
      by = hn::MulAdd(error, hn::Load(df, gy_ + i), by);
    });
    const float offset = total(sum) / kPixels;
    return {shift, total(sum2) - kPixels * offset * offset, offset, Vec2f(total(bx), total(by)) - offset * slope_};
  }

  Fit descend(GreyView image, Fit best) const {
    const float xx = tensor_[0] + kDamping, xy = tensor_[1], yy = tensor_[2] + kDamping;
    for (int i = 0; i < kIterations && best.error < kNever; ++i) {
      const Vec2f& b = best.gradient;
      const Vec2f step = Vec2f(yy * b.x() - xy * b.y(), xx * b.y() - xy * b.x()) / (xx * yy - xy * xy);
      if (!(step.squaredNorm() > square(kSettledPx))) break;
      Fit next = fit(image, best.shift - step);
      if (next.error >= best.error) next = fit(image, best.shift - step / 2);
      if (next.error >= best.error) break;
      best = next;
    }
    return best;
  }

  bool beyond_doubt(const Fit& fit) const { return fit.error < kClearlyBetter * kNoiseError + kGoodMismatch * energy_; }

  DenseFlow::Match match(const Fit& fit) const {
    if (!(fit.error + kNoiseError < kMaxMismatch * energy_)) return {{fit.shift, Vec3f::Zero()}, fit.offset};
    // Noise has gradients too, and they would pin an edge along its length. They are taken off both eigenvalues.
    const float error = std::max(fit.error, 0.0F) + kNoiseError;
    const float mean = (tensor_[0] + tensor_[2]) / 2;
    const Vec3f lean = tensor_ - Vec3f(mean, 0, mean);
    const float radius = std::max(lean.head<2>().norm(), 1e-3F);
    const float high = std::max(mean + radius - error / 4, 0.0F);
    const float low = std::max(mean - radius - error / 4 - kEdgeLeak * high, 0.0F);
    const Vec3f tensor = Vec3f(1, 0, 1) * (high + low) / 2 + lean * (high - low) / (2 * radius);
    return {{fit.shift, tensor * (kIndependentPixels / error)}, fit.offset};
  }

 private:
  HWY_ALIGN float grey_[kPixels];
  HWY_ALIGN float gx_[kPixels];
  HWY_ALIGN float gy_[kPixels];
  Vec2f corner_;
  Vec2f slope_;
  Vec3f tensor_;
  float energy_;
};

}  // namespace

/// One level. The guesses are `above` levels finer.
void match_patches(GreyView from, GreyView to, ImageView<const DenseFlow::Match> coarse,
                   std::span<const ImageView<const Vec2f>> guesses, int above, ImageView<DenseFlow::Match> matches) {
  for (int j = 0; j < matches.height; ++j) {
    for (int i = 0; i < matches.width; ++i) {
      const Patch patch(from, i * kStride, j * kStride);
      const auto guessed = [&](const ImageView<const Vec2f>& guess) HWY_ATTR -> Vec2f {
        const int x = std::min((i * kStride + kPatch / 2) << above, guess.width - 1);
        const int y = std::min((j * kStride + kPatch / 2) << above, guess.height - 1);
        return guess(x, y) / static_cast<float>(1 << above);
      };
      Patch::Fit expected;
      if (!guesses.empty()) expected = patch.descend(to, patch.fit(to, guessed(guesses.front())));
      if (patch.beyond_doubt(expected)) {
        matches(i, j) = patch.match(expected);
        continue;
      }
      Patch::Fit best;
      const auto consider = [&](const Vec2f& shift) HWY_ATTR {
        if (best.error < kNever && (shift - best.shift).squaredNorm() < square(0.5F)) return;
        const Patch::Fit fit = patch.fit(to, shift);
        if (fit.error < best.error) best = fit;
      };
      for (std::size_t k = 1; k < guesses.size(); ++k) consider(guessed(guesses[k]));
      if (coarse.empty()) {
        consider(Vec2f::Zero());
      } else {
        consider(2 * coarse(std::min(i / 2, coarse.width - 1), std::min(j / 2, coarse.height - 1)).flow.shift);
      }
      if (i > 0) consider(matches(i - 1, j).flow.shift);
      if (j > 0) consider(matches(i, j - 1).flow.shift);
      best = patch.descend(to, best);
      matches(i, j) = patch.match(best.error + kNoiseError < expected.error / kClearlyBetter ? best : expected);
    }
  }
}

/// Each square of two by two pixels takes the match under which it changes least.
void spread_matches(GreyView from, GreyView to, ImageView<const DenseFlow::Match> matches, ImageView<float> misfit,
                    ImageView<Flow> flow) {
  std::fill_n(misfit.data, misfit.width * misfit.height, kNever);
  for (int j = 0; j < matches.height; ++j) {
    for (int i = 0; i < matches.width; ++i) {
      const DenseFlow::Match& match = matches(i, j);
      const int left = i * kStride, top = j * kStride;
      const Vec2f corner = Vec2f(left, top) + match.flow.shift;
      HWY_ALIGN float errors[kPixels] = {};
      const bool seen = on_image(to, corner);
      if (seen) {
        sample(to, corner, [&](int k, Floats pixels) HWY_ATTR {
          const Floats grey = load(&from(left + k % kPatch, top + k / kPatch));
          hn::Store(hn::Abs(pixels - grey - hn::Set(df, match.offset)), df, errors + k);
        });
      }
      // A patch that did not match is the last choice.
      const float handicap = seen && match.flow.information != Vec3f::Zero() ? 0 : 1e4F;
      for (int y = top; y < std::min(top + kPatch, flow.height); y += 2) {
        for (int x = left; x < std::min(left + kPatch, flow.width); x += 2) {
          const float* e = errors + (y - top) * kPatch + (x - left);
          const float error = e[0] + e[1] + e[kPatch] + e[kPatch + 1] + handicap;
          if (error >= misfit(x / 2, y / 2)) continue;
          misfit(x / 2, y / 2) = error;
          const int x1 = std::min(x + 1, flow.width - 1), y1 = std::min(y + 1, flow.height - 1);
          flow(x, y) = flow(x1, y) = flow(x, y1) = flow(x1, y1) = match.flow;
        }
      }
    }
  }
}

}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(match_patches);
HWY_EXPORT(spread_matches);

namespace {

constexpr int patches_for(int pixels) { return std::max((pixels - 1) / DenseFlow::kStride, 1); }

}  // namespace

DenseFlow::DenseFlow(int max_width, int max_height)
    : fine_(patches_for(max_width), patches_for(max_height)),
      coarse_(fine_),
      flow_(max_width, max_height),
      misfit_((max_width + 1) / 2, (max_height + 1) / 2) {}

ImageView<const Flow> DenseFlow::step(const Pyramid& from, const Pyramid& to, int level,
                                      std::span<const ImageView<const Vec2f>> guesses) noexcept {
  const GreyView base = from.level(level);
  if (base.empty() || to.level(level).empty() || base.width > flow_.width() || base.height > flow_.height()) return {};
  ImageView<Match> matches;
  for (int l = std::min(from.levels(), to.levels()) - 1; l >= level; --l) {
    const GreyView image = from.level(l);
    const ImageView<const Match> coarser = matches;
    std::swap(fine_, coarse_);
    matches = reshape(fine_, patches_for(image.width), patches_for(image.height));
    HWY_DYNAMIC_DISPATCH(match_patches)(image, to.level(l), coarser, guesses, l - level, matches);
  }
  const ImageView<Flow> flow = reshape(flow_, base.width, base.height);
  HWY_DYNAMIC_DISPATCH(spread_matches)
  (base, to.level(level), matches, reshape(misfit_, (base.width + 1) / 2, (base.height + 1) / 2), flow);
  return flow;
}

}  // namespace omnibody
#endif

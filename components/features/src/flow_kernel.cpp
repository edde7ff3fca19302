#include <cmath>

#include "patch_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "flow_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "patch_vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace omnibody::kernels::HWY_NAMESPACE {

/// A window's gradients, and the Gauss-Newton step that they give against an image.
class WindowSolver {
 public:
  /// Sobel gradients stay under 1021 and pixels under 2^15, so that the 64 products of a lane fit 32 bits.
  static constexpr int kPixelBits = 7;
  static constexpr float kSobelGain = 8;
  /// The mean squared gradient, in grey levels a pixel, below which a direction has no texture.
  static constexpr float kMinTexture = 0.1F;

  /// False if the window has no texture in some direction.
  HWY_INLINE bool prepare(const Window& window) {
    const Shorts d;
    first_row_ = window.valid.y;
    end_row_ = window.valid.y + window.valid.height;
    const IntVec zero = hn::Zero(Ints());
    const ShortVec one = hn::Set(d, 1);
    IntVec xx = zero, xy = zero, yy = zero, x = zero, y = zero, x_dot = zero, y_dot = zero, plain = zero;
    for (int column = 0; column < kWindowSide; column += kShortLanes) {
      const ShortVec index = hn::Iota(d, 0) + hn::Set(d, static_cast<std::int16_t>(column - window.valid.x));
      const ShortVec keep = hn::VecFromMask(
          d, hn::And(index > hn::Set(d, -1), index < hn::Set(d, static_cast<std::int16_t>(window.valid.width))));
      hn::Store(keep & one, d, counted_ + column);

      const std::uint8_t* pixels = window.pixels + (first_row_ - 1) * window.stride + column;
      Row above = filter_row(pixels);
      Row here = filter_row(pixels += window.stride);
      ShortVec column_x = hn::Zero(d), column_y = hn::Zero(d), column_plain = hn::Zero(d);
      for (int row = first_row_; row < end_row_; ++row) {
        const Row below = filter_row(pixels += window.stride);
        const ShortVec gx = (above.slope + here.slope + here.slope + below.slope) & keep;
        const ShortVec gy = (below.smooth - above.smooth) & keep;
        hn::Store(gx, d, gx_[row] + column);
        hn::Store(gy, d, gy_[row] + column);
        xx = add_products(gx, gx, xx);
        xy = add_products(gx, gy, xy);
        yy = add_products(gy, gy, yy);
        x_dot = add_products(gx, here.pixels, x_dot);
        y_dot = add_products(gy, here.pixels, y_dot);
        column_x += gx;
        column_y += gy;
        column_plain += here.pixels;
        above = here;
        here = below;
      }
      x = add_products(column_x, one, x);
      y = add_products(column_y, one, y);
      plain = add_products(column_plain, keep & one, plain);
    }
    start_x_ = hn::Neg(hn::ShiftLeft<kPixelBits>(x_dot));
    start_y_ = hn::Neg(hn::ShiftLeft<kPixelBits>(y_dot));
    start_plain_ = hn::Neg(hn::ShiftLeft<kPixelBits>(plain));
    return invert(totals(xx, xy, yy, zero), totals(x, y, zero, zero), window.valid.width * window.valid.height);
  }

  /// The move towards the match, for a window whose first pixel is at (x, y).
  HWY_INLINE std::array<float, 2> step(const GreyView& image, float x, float y) const {
    const Shorts d;
    const float left = std::floor(x);
    const float top = std::floor(y);
    const ShortVec right_share = hn::Set(d, static_cast<std::int16_t>((x - left) * 32767));
    const ShortVec lower_share = hn::Set(d, static_cast<std::int16_t>((y - top) * 32767));
    const auto across = [&](const std::uint8_t* pixels) HWY_ATTR {
      const ShortVec first = hn::ShiftLeft<kPixelBits>(load_pixels(pixels));
      return first + hn::MulFixedPoint15(hn::ShiftLeft<kPixelBits>(load_pixels(pixels + 1)) - first, right_share);
    };
    IntVec sum_x = start_x_, sum_y = start_y_, plain = start_plain_;
    for (int column = 0; column < kWindowSide; column += kShortLanes) {
      const std::uint8_t* pixels = image.row(static_cast<int>(top) + first_row_) + static_cast<int>(left) + column;
      const ShortVec counted = hn::Load(d, counted_ + column);
      ShortVec upper = across(pixels);
      for (int row = first_row_; row < end_row_; ++row) {
        const ShortVec lower = across(pixels += image.stride);
        const ShortVec value = upper + hn::MulFixedPoint15(lower - upper, lower_share);
        sum_x = add_products(value, hn::Load(d, gx_[row] + column), sum_x);
        sum_y = add_products(value, hn::Load(d, gy_[row] + column), sum_y);
        plain = add_products(value, counted, plain);
        upper = lower;
      }
    }
    const hn::RebindToFloat<Ints> df;
    const auto sums =
        totals(hn::ConvertTo(df, sum_x), hn::ConvertTo(df, sum_y), hn::ConvertTo(df, plain), hn::Zero(df));
    const float bx = sums[0] - mean_x_ * sums[2];
    const float by = sums[1] - mean_y_ * sums[2];
    return {step_xx_ * bx + step_xy_ * by, step_xy_ * bx + step_yy_ * by};
  }

 private:
  struct Row {
    ShortVec pixels, slope, smooth;
  };

  static HWY_INLINE Row filter_row(const std::uint8_t* pixels) {
    const ShortVec left = load_pixels(pixels - 1);
    const ShortVec middle = load_pixels(pixels);
    const ShortVec right = load_pixels(pixels + 1);
    return {middle, right - left, left + middle + middle + right};
  }

  /// Taking the mean out of the gradients is the same as solving for a brightness offset.
  HWY_INLINE bool invert(const std::array<int, 4>& products, const std::array<int, 4>& sums, int pixels) {
    const auto count = static_cast<float>(pixels);
    mean_x_ = static_cast<float>(sums[0]) / count;
    mean_y_ = static_cast<float>(sums[1]) / count;
    const float xx = static_cast<float>(products[0]) - count * mean_x_ * mean_x_;
    const float xy = static_cast<float>(products[1]) - count * mean_x_ * mean_y_;
    const float yy = static_cast<float>(products[2]) - count * mean_y_ * mean_y_;
    const float least = kMinTexture * kSobelGain * kSobelGain * count;
    if (xx <= least || (xx - least) * (yy - least) <= xy * xy) return false;
    const float factor = -kSobelGain / (1 << kPixelBits) / (xx * yy - xy * xy);
    step_xx_ = factor * yy;
    step_xy_ = -factor * xy;
    step_yy_ = factor * xx;
    return true;
  }

  alignas(32) std::int16_t gx_[kWindowSide][kWindowSide];
  alignas(32) std::int16_t gy_[kWindowSide][kWindowSide];
  alignas(32) std::int16_t counted_[kWindowSide];
  IntVec start_x_, start_y_, start_plain_;  ///< Minus the window's own sums, so that a step need not read its pixels.
  int first_row_, end_row_;
  float mean_x_, mean_y_;
  float step_xx_, step_xy_, step_yy_;
};

bool search_window(const Window& window, const GreyView& image, float tolerance, float& x, float& y) {
  constexpr int kMaxSteps = 20;
  constexpr float kHalf = (kWindowSide - 1) / 2.0F;
  WindowSolver solver;
  if (!solver.prepare(window)) return false;

  float u = x, v = y, last_du = 0, last_dv = 0;
  bool settled = false;
  for (int i = 0; i < kMaxSteps && !settled; ++i) {
    auto [du, dv] = solver.step(image, u - kHalf, v - kHalf);
    // Smoothed gradients overshoot on fine texture. After a turn back, the match is where the secant crosses zero.
    if (const float turn = du * last_du + dv * last_dv; turn < 0) {
      const float last = last_du * last_du + last_dv * last_dv;
      du *= last / (last - turn);
      dv *= last / (last - turn);
    }
    u += last_du = du;
    v += last_dv = dv;
    if (!near_image(image, u, v, kWindowOverhang)) return false;
    settled = du * du + dv * dv < tolerance * tolerance;
  }
  x = u;
  y = v;
  return true;
}

}  // namespace omnibody::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody::kernels {

HWY_EXPORT(search_window);

bool search_window(const Window& window, const GreyView& image, float tolerance, float& x, float& y) noexcept {
  return HWY_DYNAMIC_DISPATCH(search_window)(window, image, tolerance, x, y);
}

}  // namespace omnibody::kernels
#endif

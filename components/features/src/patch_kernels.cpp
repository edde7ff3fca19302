#include "patch_kernels.hpp"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "patch_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::ScalableTag<float>;
using FloatVec = hn::Vec<Floats>;
// A window's row has sixteen pixels, so wider vectors would idle.
using Shorts = hn::CappedTag<std::int16_t, kWindowSide>;
using ShortVec = hn::Vec<Shorts>;
using Ints = hn::RepartitionToWide<Shorts>;
using IntVec = hn::Vec<Ints>;
constexpr int kFloatLanes = hn::MaxLanes(Floats());
constexpr int kShortLanes = hn::MaxLanes(Shorts());

template <typename V>
HWY_INLINE auto add_blocks(V v) {
  using D = hn::DFromV<V>;
  if constexpr (hn::MaxLanes(D()) == 4) {
    return v;
  } else {
    const hn::Half<D> half;
    return add_blocks(hn::LowerHalf(half, v) + hn::UpperHalf(half, v));
  }
}

template <typename V>
HWY_INLINE V add_interleaved(V a, V b) {
  const hn::DFromV<V> d;
  return hn::InterleaveLower(d, a, b) + hn::InterleaveUpper(d, a, b);
}

/// The sums of the lanes of four vectors, for little more than the price of one.
template <typename V>
HWY_INLINE auto totals(V a, V b, V c, V d) {
  std::array<hn::TFromV<V>, 4> result;
  const auto sums = add_blocks(add_interleaved(add_interleaved(a, c), add_interleaved(b, d)));
  hn::StoreU(sums, hn::Full128<hn::TFromV<V>>(), result.data());
  return result;
}

/// Adds the products of a and b to the lanes of `sum`, two to each.
HWY_INLINE IntVec add_products(ShortVec a, ShortVec b, IntVec sum) {
  IntVec rest = hn::Zero(Ints());
  const IntVec first = hn::ReorderWidenMulAccumulate(Ints(), a, b, sum, rest);
  return first + rest;
}

HWY_INLINE ShortVec load_pixels(const std::uint8_t* pixels) {
  return hn::PromoteTo(Shorts(), hn::LoadU(hn::Rebind<std::uint8_t, Shorts>(), pixels));
}

template <typename T>
HWY_INLINE FloatVec load_floats(const T* values) {
  return hn::ConvertTo(Floats(),
                       hn::PromoteTo(hn::RebindToSigned<Floats>(), hn::LoadU(hn::Rebind<T, Floats>(), values)));
}

/// Reads an image on a grid. Places count from the pixel under the grid's middle, which keeps floats exact as offsets.
struct GridReader {
  HWY_INLINE GridReader(const GreyView& image, const Grid& source)
      : grid(source),
        left(std::floor(grid.x)),
        top(std::floor(grid.y)),
        stride(image.stride),
        origin(image.row(static_cast<int>(top)) + static_cast<int>(left)) {}

  HWY_INLINE FloatVec x(FloatVec u, FloatVec v) const {
    return hn::MulAdd(u, hn::Set(d, grid.x_per_column),
                      hn::MulAdd(v, hn::Set(d, grid.x_per_row), hn::Set(d, grid.x - left)));
  }
  HWY_INLINE FloatVec y(FloatVec u, FloatVec v) const {
    return hn::MulAdd(u, hn::Set(d, grid.y_per_column),
                      hn::MulAdd(v, hn::Set(d, grid.y_per_row), hn::Set(d, grid.y - top)));
  }

  HWY_INLINE FloatVec bilinear(FloatVec x, FloatVec y) const {
    const FloatVec column = hn::Floor(x);
    const FloatVec row = hn::Floor(y);
    const auto offsets = hn::ConvertTo(di, hn::MulAdd(row, hn::Set(d, static_cast<float>(stride)), column));
    const FloatVec upper = between(origin, offsets, x - column);
    const FloatVec lower = between(origin + stride, offsets, x - column);
    return hn::MulAdd(lower - upper, y - row, upper);
  }

  /// One gathered word holds a pixel and its right neighbour.
  static HWY_INLINE FloatVec between(const std::uint8_t* base, hn::Vec<hn::RebindToSigned<Floats>> offsets,
                                     FloatVec share) {
    const auto words = hn::GatherOffset(di, reinterpret_cast<const std::int32_t*>(base), offsets);
    const FloatVec first = hn::ConvertTo(d, words & hn::Set(di, 0xFF));
    const FloatVec second = hn::ConvertTo(d, words & hn::Set(di, 0xFF00));
    return hn::MulAdd(hn::MulSub(second, hn::Set(d, 1.0F / 256), first), share, first);
  }

  static constexpr Floats d{};
  static constexpr hn::RebindToSigned<Floats> di{};
  Grid grid;
  float left, top;
  std::ptrdiff_t stride;
  const std::uint8_t* origin;
};

void sample_grid(const GreyView& image, const Grid& grid, int side, float* HWY_RESTRICT samples) {
  const Floats d;
  const GridReader reader(image, grid);
  const FloatVec min_x = hn::Set(d, -reader.left);
  const FloatVec min_y = hn::Set(d, -reader.top);
  const FloatVec max_x = min_x + hn::Set(d, static_cast<float>(image.width - 1));
  const FloatVec max_y = min_y + hn::Set(d, static_cast<float>(image.height - 1));
  const auto length = static_cast<float>(side);
  FloatVec index = hn::Iota(d, 0.5F);
  for (int i = 0; i < side * side; i += kFloatLanes) {
    const FloatVec row = hn::Floor(index * hn::Set(d, 1 / length));
    const FloatVec u = hn::NegMulAdd(row, hn::Set(d, length), index) - hn::Set(d, length / 2);
    const FloatVec v = row - hn::Set(d, (length - 1) / 2);
    const FloatVec x = hn::Clamp(reader.x(u, v), min_x, max_x);
    const FloatVec y = hn::Clamp(reader.y(u, v), min_y, max_y);
    hn::StoreU(reader.bilinear(x, y), d, samples + i);
    index += hn::Set(d, kFloatLanes);
  }
}

void anchor_sums(const GreyView& image, const Grid& grid, float brightness, const std::int16_t* values,
                 const std::int8_t* slopes, AnchorSums& sums) {
  constexpr int kCount = kAnchorSide * kAnchorSide;
  const Floats d;
  const GridReader reader(image, grid);
  alignas(64) float samples[kCount];
  for (int i = 0; i < kCount; i += kFloatLanes) {
    const FloatVec u = hn::Load(d, kAnchorOffsets.u + i);
    const FloatVec v = hn::Load(d, kAnchorOffsets.v + i);
    hn::Store(reader.bilinear(reader.x(u, v), reader.y(u, v)) - hn::Set(d, brightness), d, samples + i);
  }

  const FloatVec zero = hn::Zero(d);
  FloatVec x = zero, y = zero, xu = zero, yu = zero, xv = zero, yv = zero, blur = zero;
  FloatVec plain = zero, squares = zero, products = zero;
  for (int i = 0; i < kCount; i += kFloatLanes) {
    const FloatVec u = hn::Load(d, kAnchorOffsets.u + i);
    const FloatVec v = hn::Load(d, kAnchorOffsets.v + i);
    const FloatVec sample = hn::Load(d, samples + i);
    const FloatVec along_x = sample * load_floats(slopes + i);
    const FloatVec along_y = sample * load_floats(slopes + kCount + i);
    x += along_x;
    y += along_y;
    xu = hn::MulAdd(along_x, u, xu);
    yu = hn::MulAdd(along_y, u, yu);
    xv = hn::MulAdd(along_x, v, xv);
    yv = hn::MulAdd(along_y, v, yv);
    blur = hn::MulAdd(sample, load_floats(slopes + 2 * kCount + i), blur);
    plain += sample;
    squares = hn::MulAdd(sample, sample, squares);
    products = hn::MulAdd(sample, load_floats(values + i), products);
  }
  std::ranges::copy(totals(x, y, xu, yu), sums.jacobian.begin());
  std::ranges::copy(totals(xv, yv, blur, zero), sums.jacobian.begin() + 4);
  const auto moments = totals(plain, squares, products, zero);
  sums.samples = moments[0];
  sums.squares = moments[1];
  sums.products = moments[2];
}

/// As many rows of a block as fill a vector.
HWY_INLINE ShortVec load_block_rows(const std::uint8_t* pixels, [[maybe_unused]] std::ptrdiff_t stride) {
#if HWY_MAX_BYTES == 16
  return load_pixels(pixels);
#else
  const hn::Full64<std::uint8_t> row;
  return hn::PromoteTo(
      Shorts(), hn::Combine(hn::Full128<std::uint8_t>(), hn::LoadU(row, pixels + stride), hn::LoadU(row, pixels)));
#endif
}

void correlate_blocks(const GreyView& view, const float* pattern, const float* positions, float scale,
                      std::size_t count, float* HWY_RESTRICT scores) {
  constexpr int kCount = kBlockSide * kBlockSide;
  constexpr int kCountsPerGrey = 16;
  const GreyView image = view;
  alignas(32) std::int16_t weights[kCount];
  for (int i = 0; i < kCount; ++i) weights[i] = static_cast<std::int16_t>(pattern[i] * kCountsPerGrey);
  std::int64_t weight_sum = 0;
  std::int64_t weight_squares = 0;
  for (const int weight : weights) {
    weight_sum += weight;
    weight_squares += weight * weight;
  }
  // A spread is a variance times kCount squared.
  constexpr float kFlatSpread = kFlatVariance * kCount * kCount;
  const auto weight_spread = static_cast<float>(kCount * weight_squares - weight_sum * weight_sum);
  std::fill_n(scores, count, -1.0F);
  if (weight_spread < kFlatSpread * kCountsPerGrey * kCountsPerGrey) return;

  const auto end_x = static_cast<float>(image.width - kBlockSide + 1);
  const auto end_y = static_cast<float>(image.height - kBlockSide + 1);
  for (std::size_t i = 0; i < count; ++i) {
    // The first pixel is 3.5 before the middle; half a pixel more makes truncation round.
    const float x = positions[2 * i] * scale - 3;
    const float y = positions[2 * i + 1] * scale - 3;
    if (!(x >= 0 && x < end_x && y >= 0 && y < end_y)) continue;
    const std::uint8_t* block = image.row(static_cast<int>(y)) + static_cast<int>(x);
    const IntVec zero = hn::Zero(Ints());
    IntVec products = zero, squares = zero;
    ShortVec plain = hn::Zero(Shorts());
    for (int k = 0; k < kCount; k += kShortLanes) {
      const ShortVec pixels = load_block_rows(block + k / kBlockSide * image.stride, image.stride);
      plain += pixels;
      squares = add_products(pixels, pixels, squares);
      products = add_products(pixels, hn::Load(Shorts(), weights + k), products);
    }
    const auto sums = totals(add_products(plain, hn::Set(Shorts(), 1), zero), squares, products, zero);
    const auto spread = static_cast<float>(kCount * sums[1] - sums[0] * sums[0]);
    const auto covariance = static_cast<float>(std::int64_t{kCount} * sums[2] - weight_sum * sums[0]);
    if (spread >= kFlatSpread) scores[i] = covariance / std::sqrt(spread * weight_spread);
  }
}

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

Search search_window(const Window& window, const GreyView& image, float tolerance, float& x, float& y) {
  constexpr int kMaxSteps = 20;
  constexpr float kHalf = (kWindowSide - 1) / 2.0F;
  WindowSolver solver;
  if (!solver.prepare(window)) return Search::kFailed;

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
    if (!near_image(image, u, v, kWindowOverhang)) return Search::kFailed;
    settled = du * du + dv * dv < tolerance * tolerance;
  }
  x = u;
  y = v;
  return settled ? Search::kSettled : Search::kUnsettled;
}

}  // namespace omnibody::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody::kernels {

HWY_EXPORT(sample_grid);
HWY_EXPORT(anchor_sums);
HWY_EXPORT(correlate_blocks);
HWY_EXPORT(search_window);

void sample_grid(const GreyView& image, const Grid& grid, int side, float* samples) noexcept {
  HWY_DYNAMIC_DISPATCH(sample_grid)(image, grid, side, samples);
}

void anchor_sums(const GreyView& image, const Grid& grid, float brightness, const std::int16_t* values,
                 const std::int8_t* slopes, AnchorSums& sums) noexcept {
  HWY_DYNAMIC_DISPATCH(anchor_sums)(image, grid, brightness, values, slopes, sums);
}

void correlate_blocks(const GreyView& image, const float* pattern, const float* positions, float scale,
                      std::size_t count, float* scores) noexcept {
  HWY_DYNAMIC_DISPATCH(correlate_blocks)(image, pattern, positions, scale, count, scores);
}

Search search_window(const Window& window, const GreyView& image, float tolerance, float& x, float& y) noexcept {
  return HWY_DYNAMIC_DISPATCH(search_window)(window, image, tolerance, x, y);
}

}  // namespace omnibody::kernels
#endif

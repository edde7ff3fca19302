#include "sift_rows.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sift_rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::sift::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<Sample, kMaxLanes>;
using Samples = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = hn::MaxLanes(kTag);
static_assert(kLanes % 8 == 0, "A vector's mask is whole bytes.");

HWY_INLINE Samples load(const Sample* samples) { return hn::LoadU(kTag, samples); }
HWY_INLINE Samples highest(Samples a, Samples b, Samples c) { return hn::Max(hn::Max(a, b), c); }
HWY_INLINE Samples lowest(Samples a, Samples b, Samples c) { return hn::Min(hn::Min(a, b), c); }
HWY_INLINE int vector_start(int x) { return std::max(x, 0) / kLanes * kLanes; }

// The compiler vectorises these two for each target.
void widen(const std::uint8_t* HWY_RESTRICT pixels, int width, Sample* HWY_RESTRICT out) {
  for (int x = 0; x < width; ++x) out[x] = static_cast<Sample>((pixels[x] - 128) * kGreyLevel);
}

void halve(const Sample* HWY_RESTRICT samples, int width, Sample* HWY_RESTRICT out) {
  for (int x = 0; x < width; ++x) out[x] = samples[2 * x];
}

template <int Radius>
void blur_with_radius(const Plane& plane, const Kernel& kernel, int y, Interval columns, Sample* HWY_RESTRICT scratch,
                      Sample* HWY_RESTRICT out) {
  Samples weights[Radius + 1];
  const Sample* above[Radius + 1];
  const Sample* below[Radius + 1];
  for (int k = 0; k <= Radius; ++k) {
    weights[k] = hn::Set(kTag, kernel.weights[k]);
    above[k] = plane.row(std::max(y - k, 0));
    below[k] = plane.row(std::min(y + k, plane.height - 1));
  }

  const int end = std::min(columns.end + Radius, plane.width);
  for (int x = vector_start(columns.begin - Radius); x < end; x += kLanes) {
    Samples sum = hn::MulFixedPoint15(load(above[0] + x), weights[0]);
    for (int k = 1; k <= Radius; ++k) sum += hn::MulFixedPoint15(load(above[k] + x) + load(below[k] + x), weights[k]);
    hn::StoreU(sum, kTag, scratch + x);
  }
  std::fill_n(scratch - Radius, Radius, scratch[0]);
  std::fill_n(scratch + plane.width, Radius, scratch[plane.width - 1]);

  for (int x = vector_start(columns.begin); x < columns.end; x += kLanes) {
    const Sample* centre = scratch + x;
    Samples sum = hn::MulFixedPoint15(load(centre), weights[0]);
    for (int k = 1; k <= Radius; ++k) sum += hn::MulFixedPoint15(load(centre - k) + load(centre + k), weights[k]);
    hn::StoreU(sum, kTag, out + x);
  }
}

void blur(const Plane& plane, const Kernel& kernel, int y, Interval columns, Sample* scratch, Sample* out) {
  static constexpr std::array kByRadius{blur_with_radius<2>, blur_with_radius<3>, blur_with_radius<4>,
                                        blur_with_radius<kMaxRadius>};
  kByRadius[std::max(kernel.radius - 2, 0)](plane, kernel, y, columns, scratch, out);
}

/// For each layer and column: the highest and the lowest of the 3 rows by 3 layers around it, and its own value.
HWY_INLINE void summarise_columns(const RowWindow& rows, Interval columns, std::ptrdiff_t stride,
                                  Sample* HWY_RESTRICT summary) {
  for (int x = vector_start(columns.begin - 1); x <= columns.end; x += kLanes) {
    Samples high[kLevels - 1];
    Samples low[kLevels - 1];
    Samples centre[kLevels - 1];
    for (int layer = 0; layer < kLevels - 1; ++layer) {
      const Samples above = load(rows[layer + 1][0] + x) - load(rows[layer][0] + x);
      centre[layer] = load(rows[layer + 1][1] + x) - load(rows[layer][1] + x);
      const Samples below = load(rows[layer + 1][2] + x) - load(rows[layer][2] + x);
      high[layer] = highest(above, centre[layer], below);
      low[layer] = lowest(above, centre[layer], below);
    }
    for (int i = 0; i < kLayers; ++i) {
      Sample* out = summary + 3 * i * stride + x;
      hn::StoreU(highest(high[i], high[i + 1], high[i + 2]), kTag, out);
      hn::StoreU(lowest(low[i], low[i + 1], low[i + 2]), kTag, out + stride);
      hn::StoreU(centre[i + 1], kTag, out + 2 * stride);
    }
  }
}

int candidates(const RowWindow& rows, Interval columns, Sample threshold, Sample* scratch, Candidate* out) {
  const std::ptrdiff_t stride = vector_start(columns.end) + kLanes;
  summarise_columns(rows, columns, stride, scratch);

  const Samples ceiling = hn::Set(kTag, threshold);
  const Samples floor = hn::Neg(ceiling);
  auto* mask = reinterpret_cast<std::uint8_t*>(scratch + 3 * kLayers * stride);  // A bit for each column.
  const int first = vector_start(columns.begin);
  int count = 0;
  for (int i = 0; i < kLayers; ++i) {
    const Sample* high = scratch + 3 * i * stride;
    const Sample* low = high + stride;
    const Sample* centre = low + stride;
    for (int x = first; x < columns.end; x += kLanes) {
      const Samples value = load(centre + x);
      const auto peak =
          hn::AndNot(value<hn::Max(load(high + x), load(high + x + 1)), value> hn::Max(load(high + x - 1), ceiling));
      const auto pit =
          hn::AndNot(value > hn::Min(load(low + x), load(low + x + 1)), value < hn::Min(load(low + x - 1), floor));
      hn::StoreMaskBits(kTag, hn::Or(peak, pit), mask + (x - first) / 8);
    }
    // A pass of its own, so that the branches that cannot be predicted do not stall the vector loop.
    for (int x = first; x < columns.end; x += 64) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, mask + (x - first) / 8, sizeof bits);
      for (; bits != 0; bits &= bits - 1) {
        const int column = x + std::countr_zero(bits);
        if (column >= columns.begin && column < columns.end) out[count++] = {column, i + 1};
      }
    }
  }
  return count;
}

}  // namespace omnibody::sift::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody::sift {

static_assert(std::endian::native == std::endian::little, "Mask bytes are read as one word.");

HWY_EXPORT(widen);
HWY_EXPORT(halve);
HWY_EXPORT(blur);
HWY_EXPORT(candidates);

void widen_row(const std::uint8_t* pixels, int width, Sample* out) noexcept {
  HWY_DYNAMIC_DISPATCH(widen)(pixels, width, out);
}

void halve_row(const Sample* samples, int width, Sample* out) noexcept {
  HWY_DYNAMIC_DISPATCH(halve)(samples, width, out);
}

void blur_row(const Plane& plane, const Kernel& kernel, int y, Interval columns, Sample* scratch,
              Sample* out) noexcept {
  HWY_DYNAMIC_DISPATCH(blur)(plane, kernel, y, columns, scratch, out);
}

int find_candidates(const RowWindow& rows, Interval columns, Sample threshold, Sample* scratch,
                    Candidate* out) noexcept {
  return HWY_DYNAMIC_DISPATCH(candidates)(rows, columns, threshold, scratch, out);
}

}  // namespace omnibody::sift
#endif

#include "omnibody/features/pyramid.hpp"

#include <algorithm>
#include <cstring>
#include <string>

#include "omnibody/platform/error.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pyramid.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <typename V>
HWY_INLINE V binomial(V a, V b, V c, V d, V e) {
  return (a + e) + (c + c) + hn::ShiftLeft<2>(b + c + d);
}

/// One row of the next level, from the five rows about `centre`. Reads and writes whole vectors, past `width`.
/// Meanwhile it fetches the two rows to be written next and their source, `upcoming`, which hides the memory's delay.
void halve_row(const std::uint8_t* centre, std::ptrdiff_t stride, int width, std::uint16_t* HWY_RESTRICT even,
               std::uint16_t* HWY_RESTRICT odd, std::uint8_t* out, GreyView upcoming) {
  const hn::ScalableTag<std::uint8_t> d8;
  const hn::ScalableTag<std::uint16_t> d16;
  const int lanes = static_cast<int>(hn::Lanes(d16));

  // A 16-bit lane holds even + 256 odd. The filter is linear, so the even pixels need no unpacking of their own.
  for (int x = -lanes; x <= width; x += lanes) {
    const std::uint8_t* pairs = centre + 2 * x;
    hwy::Prefetch(pairs + 3 * stride);
    hwy::Prefetch(pairs + 4 * stride);
    hwy::Prefetch(upcoming.row(0) + std::max(2 * x, 0));
    hwy::Prefetch(upcoming.row(1) + std::max(2 * x, 0));
    const auto a = hn::BitCast(d16, hn::Load(d8, pairs - 2 * stride));
    const auto b = hn::BitCast(d16, hn::Load(d8, pairs - stride));
    const auto c = hn::BitCast(d16, hn::Load(d8, pairs));
    const auto d = hn::BitCast(d16, hn::Load(d8, pairs + stride));
    const auto e = hn::BitCast(d16, hn::Load(d8, pairs + 2 * stride));
    const auto high = binomial(hn::ShiftRight<8>(a), hn::ShiftRight<8>(b), hn::ShiftRight<8>(c), hn::ShiftRight<8>(d),
                               hn::ShiftRight<8>(e));
    hn::Store(high, d16, odd + x);
    hn::Store(binomial(a, b, c, d, e) - hn::ShiftLeft<8>(high), d16, even + x);
  }

  const auto across = [&](int x) HWY_ATTR {
    const auto sum = binomial(hn::LoadU(d16, even + x - 1), hn::LoadU(d16, odd + x - 1), hn::Load(d16, even + x),
                              hn::Load(d16, odd + x), hn::LoadU(d16, even + x + 1));
    return hn::BitCast(d8, sum + hn::Set(d16, 128));
  };
  for (int x = 0; x < width; x += 2 * lanes) hn::Store(hn::ConcatOdd(d8, across(x + lanes), across(x)), d8, out + x);
}

}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(halve_row);

namespace {

constexpr int kLine = 64;  // Bytes in a cache line and in the widest vector.

constexpr int whole_lines(int bytes) { return (bytes + kLine - 1) / kLine * kLine; }

/// An odd count of lines, which spreads the rows of a patch over the cache's sets.
constexpr int stride_for(int width) { return whole_lines(whole_lines(width) + 2 * Pyramid::kBorder) | kLine; }

template <typename T>
T* next_line(T* pointer) noexcept {
  return pointer + (kLine - reinterpret_cast<std::uintptr_t>(pointer) % kLine) / sizeof(T);
}

}  // namespace

Pyramid::Pyramid(int width, int height, int levels) {
  if (std::min(width, height) < 1 || std::max(width, height) > kMaxSide) {
    throw InputError("an image of " + std::to_string(width) + "x" + std::to_string(height) +
                     " pixels cannot be tracked: give the camera a resolution of 1 to " + std::to_string(kMaxSide) +
                     " pixels a side");
  }
  column_sums_.resize(2 * (whole_lines(width) + 2 * kLine));

  std::size_t bytes = 0;
  do {
    levels_.push_back({nullptr, width, height, stride_for(width)});
    bytes += levels_.back().stride * (height + 2 * kBorder);
    width = (width + 1) / 2;
    height = (height + 1) / 2;
  } while (this->levels() < levels && std::min(width, height) >= kMinSide);

  // One line to align, and one for the first row's left border.
  pixels_.resize(bytes + 2 * kLine);
  std::uint8_t* start = next_line(pixels_.data()) + kLine;
  for (auto& view : levels_) {
    view.data = start + kBorder * view.stride;
    start += view.stride * (view.height + 2 * kBorder);
  }
}

void Pyramid::build(GreyView image) noexcept {
  const GreyView base = level(0);
  if (image.empty() || base.empty() || image.width != base.width || image.height != base.height) {
    std::fill(pixels_.begin(), pixels_.end(), 0);
    return;
  }
  for (int y = 0; y < image.height; ++y) {
    std::memmove(levels_[0].row(y), image.row(y), image.width);
    const int next = std::max(std::min(y + 1, image.height - 2), 0);
    finish_row(0, y, {image.row(next), image.width, 2, image.stride});
  }
}

/// Pads a new row, then makes the coarser rows that waited for it, while their sources are still in the cache.
void Pyramid::finish_row(int index, int y, GreyView upcoming) noexcept {
  const auto& fine = levels_[index];
  std::uint8_t* row = fine.row(y);
  std::memset(row - kBorder, row[0], kBorder);
  std::memset(row + fine.width, row[fine.width - 1], kBorder);
  const auto repeat_from = [&](int first) {
    for (int i = 0; i < kBorder; ++i)
      std::memcpy(fine.row(first + i) - kBorder, row - kBorder, fine.width + 2 * kBorder);
  };
  const bool last = y == fine.height - 1;
  if (y == 0) repeat_from(-kBorder);
  if (last) repeat_from(fine.height);
  if (index + 1 == levels()) return;

  const auto& coarse = levels_[index + 1];
  std::uint16_t* even = next_line(column_sums_.data()) + kLine / 2;
  std::uint16_t* odd = even + column_sums_.size() / 2;
  const int end = last ? coarse.height : y / 2;
  for (int v = std::max(y - 1, 0) / 2; v < end; ++v) {
    HWY_DYNAMIC_DISPATCH(halve_row)(fine.row(2 * v), fine.stride, coarse.width, even, odd, coarse.row(v), upcoming);
    finish_row(index + 1, v, upcoming);
  }
}

}  // namespace omnibody
#endif

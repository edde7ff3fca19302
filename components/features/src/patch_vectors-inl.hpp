// Vector helpers of the patch and flow kernels. Highway includes this once for each instruction set.
#if defined(OMNIBODY_PATCH_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OMNIBODY_PATCH_VECTORS_INL
#undef OMNIBODY_PATCH_VECTORS_INL
#else
#define OMNIBODY_PATCH_VECTORS_INL
#endif

#include <array>
#include <cstdint>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The rows of a patch are short: wider vectors would cost more to fill than they save.
using Shorts = hn::CappedTag<std::int16_t, 16>;
using ShortVec = hn::Vec<Shorts>;
using Ints = hn::RepartitionToWide<Shorts>;
using IntVec = hn::Vec<Ints>;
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

}  // namespace omnibody::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

#include "omnibody/features/descriptor.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "descriptor.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

int descriptor_distance(const Descriptor& a, const Descriptor& b) {
  const hn::ScalableTag<std::int16_t> d;
  const hn::ScalableTag<std::int32_t> wide;
  const hn::Rebind<std::uint8_t, decltype(d)> bytes;
  auto sum = hn::Zero(wide);
  auto other_sum = hn::Zero(wide);
  for (std::size_t i = 0; i < a.size(); i += hn::Lanes(d)) {
    const auto difference = hn::PromoteTo(d, hn::LoadU(bytes, &a[i])) - hn::PromoteTo(d, hn::LoadU(bytes, &b[i]));
    sum = hn::ReorderWidenMulAccumulate(wide, difference, difference, sum, other_sum);
  }
  return hn::GetLane(hn::SumOfLanes(wide, sum + other_sum));
}

}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(descriptor_distance);

int squared_distance(const Descriptor& a, const Descriptor& b) noexcept {
  return HWY_DYNAMIC_DISPATCH(descriptor_distance)(a, b);
}

}  // namespace omnibody
#endif

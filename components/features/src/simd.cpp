#include "omnibody/features/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

namespace omnibody::HWY_NAMESPACE {
const char* target_name() { return hwy::TargetName(HWY_TARGET); }
}  // namespace omnibody::HWY_NAMESPACE

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(target_name);
const char* simd_name() noexcept { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace omnibody
#endif

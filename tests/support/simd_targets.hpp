#pragma once

#include <cstdint>

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace omnibody::test {

/// Runs `body` once for each instruction set that both the kernels and this machine have. Link hwy::hwy.
template <typename Body>
void for_each_simd_target(Body&& body) {
  struct Restore {
    ~Restore() { hwy::SetSupportedTargetsForTest(0); }
  } restore;
  const std::int64_t supported = hwy::SupportedTargets();
  int runs = 0;
  for (const std::int64_t target : {HWY_SSE4, HWY_AVX2, HWY_AVX3, HWY_NEON}) {
    if ((supported & target) == 0) continue;
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    body();
    ++runs;
  }
  if (runs == 0) body();
}

}  // namespace omnibody::test

#pragma once

namespace omnibody {

/// The instruction set that the kernels run on: "SSE4", "AVX2", "AVX3" (AVX-512) or "NEON".
const char* simd_name() noexcept;

}  // namespace omnibody

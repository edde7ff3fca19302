#pragma once

#include <cstdint>

namespace omnibody {

using Nanoseconds = std::int64_t;

/// For durations only: a double cannot hold a date to the nanosecond.
constexpr double to_seconds(Nanoseconds duration_ns) noexcept { return static_cast<double>(duration_ns) * 1e-9; }

}  // namespace omnibody

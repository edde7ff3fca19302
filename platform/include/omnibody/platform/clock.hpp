#pragma once

#include "omnibody/platform/time.hpp"

namespace omnibody {

/// Elapsed time from an arbitrary start; it never jumps.
Nanoseconds wall_ns() noexcept;
/// Processor time of the calling thread.
Nanoseconds thread_cpu_ns() noexcept;
/// Processor time of all threads, ended ones included.
Nanoseconds process_cpu_ns() noexcept;

}  // namespace omnibody

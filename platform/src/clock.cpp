#include "omnibody/platform/clock.hpp"

#include <ctime>

namespace omnibody {
namespace {

Nanoseconds read(clockid_t clock) noexcept {
  timespec now{};
  clock_gettime(clock, &now);
  return Nanoseconds{now.tv_sec} * 1'000'000'000 + now.tv_nsec;
}

}  // namespace

Nanoseconds wall_ns() noexcept { return read(CLOCK_MONOTONIC); }
Nanoseconds thread_cpu_ns() noexcept { return read(CLOCK_THREAD_CPUTIME_ID); }
Nanoseconds process_cpu_ns() noexcept { return read(CLOCK_PROCESS_CPUTIME_ID); }

}  // namespace omnibody

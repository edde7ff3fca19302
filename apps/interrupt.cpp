#include "interrupt.hpp"

#include <csignal>

#include "omnibody/platform/clock.hpp"

namespace omnibody {
namespace {

// Some supervisors signal the process and then its group, which is one request.
constexpr Nanoseconds kSameRequestNs = 1'000'000'000;

std::atomic<bool> interrupted = false;
std::atomic<Nanoseconds> first_ns = 0;

void on_signal(int number) {
  Nanoseconds earlier_ns = 0;
  if (first_ns.compare_exchange_strong(earlier_ns, wall_ns())) {
    interrupted = true;
  } else if (wall_ns() - earlier_ns > kSameRequestNs) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

}  // namespace

const std::atomic<bool>& catch_interrupts() {
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
  // A file that reaches its size limit then gives a write error, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  return interrupted;
}

}  // namespace omnibody

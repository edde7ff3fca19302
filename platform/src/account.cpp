#include "omnibody/platform/account.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <utility>

#include "omnibody/platform/clock.hpp"

namespace omnibody {
namespace {

struct alignas(64) Ledger {
  std::atomic<std::uint64_t> allocations{0};
  std::atomic<Nanoseconds> cpu_ns{0};
};

// The hooks run before any constructor, so all of this is initialised at compile time.
constinit std::array<Ledger, 4> ledgers;
constinit thread_local Account current = Account::kLanes;
constinit thread_local Nanoseconds entered_cpu_ns = 0;

Ledger& ledger(Account account) noexcept { return ledgers[static_cast<std::size_t>(account)]; }

}  // namespace

Account switch_account(Account account) noexcept {
  const Nanoseconds now_ns = thread_cpu_ns();
  ledger(current).cpu_ns += now_ns - std::exchange(entered_cpu_ns, now_ns);
  return std::exchange(current, account);
}

bool allocations_are_counted() noexcept {
  // Every C++ program has allocated by now, so hooks that are present have counted something.
  return std::ranges::any_of(ledgers, [](const Ledger& entry) { return entry.allocations > 0; });
}

std::uint64_t allocations(Account account) noexcept { return ledger(account).allocations; }

void count_allocation() noexcept { ledger(current).allocations.fetch_add(1, std::memory_order_relaxed); }

Nanoseconds cpu_ns(Account account) noexcept {
  if (account != Account::kLanes) return ledger(account).cpu_ns;
  return process_cpu_ns() - cpu_ns(Account::kReaders) - cpu_ns(Account::kWriters) - cpu_ns(Account::kLibraries);
}

}  // namespace omnibody

#pragma once

#include <cstdint>

#include "omnibody/platform/time.hpp"

// Sanitizers bring their own allocator, which must not be intercepted.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define OMNIBODY_SANITIZED 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer) || __has_feature(memory_sanitizer)
#define OMNIBODY_SANITIZED 1
#endif
#endif

namespace omnibody {

/// Who is charged for a thread's allocations and processor time. Every thread starts on kLanes, so that a forgotten
/// one counts against the real-time rules.
enum class Account : std::uint8_t { kLanes, kReaders, kWriters, kLibraries };

/// Moves the calling thread to `account`, and returns the one it leaves.
Account switch_account(Account account) noexcept;

class AccountScope {
 public:
  explicit AccountScope(Account account) noexcept : outer_(switch_account(account)) {}
  ~AccountScope() { switch_account(outer_); }
  AccountScope(const AccountScope&) = delete;
  AccountScope& operator=(const AccountScope&) = delete;

 private:
  Account outer_;
};

/// Whether the program links omnibody::allocation_hooks and has no sanitizer. If not, all counts stay zero.
bool allocations_are_counted() noexcept;
/// Calls of the malloc family and operator new so far, over all threads.
std::uint64_t allocations(Account account) noexcept;
/// For the hooks.
void count_allocation() noexcept;

/// Processor time so far. A thread's time is booked when it leaves an account; kLanes has all the rest.
Nanoseconds cpu_ns(Account account) noexcept;

}  // namespace omnibody

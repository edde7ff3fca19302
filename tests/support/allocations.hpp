#pragma once

#include <gtest/gtest.h>

#include "omnibody/platform/account.hpp"

namespace omnibody::test {

/// EXPECT_TRUE(allocates_nothing([&] { stage.step(); })). It sees every thread that is on the lanes' account.
/// The test must link omnibody::allocation_hooks. Under a sanitizer it only runs the callable.
template <typename Callable>
testing::AssertionResult allocates_nothing(Callable&& callable) {
  const std::uint64_t before = allocations(Account::kLanes);
  callable();
  const std::uint64_t count = allocations(Account::kLanes) - before;
#ifndef OMNIBODY_SANITIZED
  if (!allocations_are_counted()) return testing::AssertionFailure() << "omnibody::allocation_hooks is not linked";
#endif
  return count == 0 ? testing::AssertionSuccess() : testing::AssertionFailure() << count << " allocations";
}

}  // namespace omnibody::test

#include "omnibody/platform/account.hpp"

#include <gtest/gtest.h>
#include <malloc.h>

#include <cstdlib>
#include <cstring>
#include <new>
#include <semaphore>
#include <thread>

#include "omnibody/platform/clock.hpp"
#include "support/allocations.hpp"

namespace omnibody {
namespace {

// Passing a block through here keeps the compiler from removing its allocation.
template <typename T>
T* used(T* block) {
  T* volatile kept = block;
  EXPECT_TRUE(kept != nullptr);
  return kept;
}

struct alignas(256) Aligned {
  char byte;
};

struct Plant {
  const char* name;
  void (*allocate)();
};

const Plant kPlants[] = {
    {"malloc", [] { free(used(malloc(24))); }},
    {"calloc", [] { free(used(calloc(3, 8))); }},
    {"realloc", [] { free(used(realloc(nullptr, 24))); }},
    {"reallocarray", [] { free(used(reallocarray(nullptr, 3, 8))); }},
    {"aligned_alloc", [] { free(used(aligned_alloc(64, 64))); }},
    {"memalign", [] { free(used(memalign(64, 24))); }},
    {"valloc", [] { free(used(valloc(24))); }},
    {"pvalloc", [] { free(used(pvalloc(24))); }},
    {"posix_memalign",
     [] {
       void* block = nullptr;
       if (posix_memalign(&block, 64, 24) == 0) free(used(block));
     }},
    {"inside_libc", [] { free(used(strdup(used("text")))); }},
    {"new", [] { delete used(new int); }},
    {"new_array", [] { delete[] used(new int[5]); }},
    {"new_nothrow", [] { delete used(new (std::nothrow) int); }},
    {"new_aligned", [] { delete used(new Aligned); }},
};

/// What `watched` is charged while a worker that is already running does `work` on `account`.
std::uint64_t charged_in_worker(void (*work)(), Account account, Account watched) {
  std::binary_semaphore go(0);
  std::thread worker([&] {
    const AccountScope scope(account);
    go.acquire();
    work();
  });
  const std::uint64_t before = allocations(watched);
  go.release();
  worker.join();
  return allocations(watched) - before;
}

class Allocations : public testing::Test {
 protected:
  void SetUp() override {
#ifdef OMNIBODY_SANITIZED
    ASSERT_FALSE(allocations_are_counted());
    GTEST_SKIP() << "the counter is off under a sanitizer";
#endif
    ASSERT_TRUE(allocations_are_counted());
  }
};

TEST_F(Allocations, EachPlantedInAWorkerIsCountedOnce) {
  EXPECT_EQ(charged_in_worker([] {}, Account::kLanes, Account::kLanes), 0U);
  for (const Plant& plant : kPlants) {
    EXPECT_EQ(charged_in_worker(plant.allocate, Account::kLanes, Account::kLanes), 1U) << plant.name;
  }
}

TEST_F(Allocations, AccountsAreKeptApart) {
  const auto all = {Account::kLanes, Account::kReaders, Account::kWriters, Account::kLibraries};
  for (const Account account : all) {
    for (const Account watched : all) {
      EXPECT_EQ(charged_in_worker(kPlants[0].allocate, account, watched), account == watched ? 1U : 0U);
    }
  }
}

TEST_F(Allocations, ScopesNest) {
  const AccountScope outer(Account::kReaders);
  { const AccountScope inner(Account::kLibraries); }
  const std::uint64_t before = allocations(Account::kReaders);
  kPlants[0].allocate();
  EXPECT_EQ(allocations(Account::kReaders) - before, 1U);
}

TEST_F(Allocations, TheTestHelperTellsBothWays) {
  EXPECT_TRUE(test::allocates_nothing([] {}));
  EXPECT_FALSE(test::allocates_nothing(kPlants[0].allocate));
}

TEST_F(Allocations, ArgumentsReachTheAllocator) {
  auto* text = static_cast<char*>(used(calloc(100, 3)));
  EXPECT_EQ(text[299], 0);
  std::strcpy(text, "kept");
  text = static_cast<char*>(used(realloc(text, 1 << 20)));
  EXPECT_STREQ(text, "kept");
  free(text);
  void* aligned = used(aligned_alloc(4096, 8192));
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(aligned) % 4096, 0U);
  EXPECT_GE(malloc_usable_size(aligned), 8192U);
  free(aligned);
}

TEST(CpuAccounts, AWorkersTimeGoesToItsAccountAlone) {
  constexpr Nanoseconds kWorkNs = 5'000'000;
  const Nanoseconds writers_before = cpu_ns(Account::kWriters);
  const Nanoseconds readers_before = cpu_ns(Account::kReaders);
  std::thread([] {
    const AccountScope scope(Account::kWriters);
    for (const Nanoseconds end_ns = thread_cpu_ns() + kWorkNs; thread_cpu_ns() < end_ns;) {
    }
  }).join();
  EXPECT_GE(cpu_ns(Account::kWriters) - writers_before, kWorkNs);
  EXPECT_EQ(cpu_ns(Account::kReaders), readers_before);
  const Nanoseconds lanes_ns = cpu_ns(Account::kLanes);
  EXPECT_LE(lanes_ns, process_cpu_ns() - kWorkNs);
}

}  // namespace
}  // namespace omnibody

#include <gmock/gmock.h>

#include <numeric>
#include <thread>

#include "omnibody/platform/bounded_queue.hpp"
#include "omnibody/platform/fixed_vector.hpp"
#include "omnibody/platform/image.hpp"
#include "omnibody/platform/pool.hpp"
#include "support/allocations.hpp"

namespace omnibody {
namespace {

using testing::ElementsAre;

template <typename Vector>
void check_vector_of_four(Vector vector) {
  EXPECT_TRUE(vector.empty());
  EXPECT_TRUE(test::allocates_nothing([&] {
    for (int i = 1; i <= 6; ++i) EXPECT_EQ(vector.push_back(i), i <= 4);
  }));
  EXPECT_TRUE(vector.full());
  EXPECT_EQ(vector.grow(), nullptr);
  EXPECT_EQ(vector.refused(), 3U);
  EXPECT_THAT(vector, ElementsAre(1, 2, 3, 4));

  vector.erase_if([](int i) { return i == 2; });
  vector.truncate(9);
  EXPECT_THAT(vector, ElementsAre(1, 3, 4));
  vector.truncate(2);
  EXPECT_EQ(vector.front(), 1);
  EXPECT_EQ(vector.back(), 3);
  vector.clear();
  EXPECT_EQ(*vector.grow(), 1);
  EXPECT_EQ(vector.capacity(), 4U);
}

TEST(BoundedVector, FixedRefusesTheNewest) { check_vector_of_four(FixedVector<int>(4)); }
TEST(BoundedVector, InlineRefusesTheNewest) { check_vector_of_four(InlineVector<int, 4>()); }

TEST(BoundedVector, WithoutCapacityIsEmptyAndFull) {
  FixedVector<int> vector;
  EXPECT_FALSE(vector.push_back(1));
  EXPECT_TRUE(vector.empty() && vector.full());
}

TEST(Image, ViewsShareItsPixelsAndHonourTheStride) {
  EXPECT_TRUE(GreyImage().view().empty());
  GreyImage image(4, 3, 7);
  image.view()(3, 2) = 9;
  EXPECT_EQ(image(0, 0), 7);
  EXPECT_EQ(image(3, 2), 9);
  const GreyView corner = ImageView<std::uint8_t>{&image(2, 1), 2, 2, 4};
  EXPECT_EQ(corner(1, 1), 9);
}

TEST(BoundedQueue, DropsTheOldestWhenFull) {
  BoundedQueue<int> queue(3);
  EXPECT_EQ(queue.try_pop(), std::nullopt);
  EXPECT_TRUE(test::allocates_nothing([&] {
    for (int i = 0; i < 8; ++i) EXPECT_EQ(queue.push_or_drop_oldest(i).value_or(-1), i < 3 ? -1 : i - 3);
  }));
  EXPECT_EQ(queue.size(), 3U);
  queue.close();
  for (int i = 5; i < 8; ++i) EXPECT_EQ(queue.pop(), i);
  EXPECT_EQ(queue.pop(), std::nullopt);
}

TEST(BoundedQueue, LosesNothingBetweenThreads) {
  std::vector<int> sent(2000);
  std::iota(sent.begin(), sent.end(), 0);
  for (const std::size_t capacity : {1, 7}) {
    BoundedQueue<int> queue(capacity);
    const std::jthread producer([&] {
      for (const int item : sent) queue.push_or_wait(item);
      queue.close();
    });
    std::vector<int> received;
    while (const auto item = queue.pop()) received.push_back(*item);
    EXPECT_EQ(received, sent);
  }
}

TEST(Pool, LendsEachObjectOnce) {
  Pool<std::vector<int>> pool(2, {1, 2, 3});
  std::vector<int>* first = nullptr;
  std::vector<int>* second = nullptr;
  EXPECT_TRUE(test::allocates_nothing([&] {
    first = pool.try_acquire();
    second = &pool.acquire_or_wait();
  }));
  EXPECT_NE(first, second);
  EXPECT_THAT(*second, ElementsAre(1, 2, 3));
  EXPECT_EQ(pool.try_acquire(), nullptr);

  const std::jthread borrower([&] { pool.release(*second); });
  EXPECT_EQ(&pool.acquire_or_wait(), second);
}

}  // namespace
}  // namespace omnibody

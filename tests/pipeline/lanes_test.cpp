#include <gmock/gmock.h>

#include <semaphore>

#include "omnibody/pipeline/feature_budget.hpp"
#include "omnibody/pipeline/slow_lane.hpp"
#include "support/allocations.hpp"

namespace omnibody {
namespace {

using Lane = SlowLane<int, int>;

auto send(int value) {
  return [value](int& message) {
    message = value;
    return true;
  };
}

TEST(SlowLane, LosslessFeedbackComesExactlyAfterTheLag) {
  constexpr int kSets = 60;
  for (const HandOver hand_over : {HandOver::kInline, HandOver::kLossless}) {
    for (const int lag : {0, 1, 4}) {
      Lane lane(hand_over, lag, 0, 0, [](int message, int& feedback) { feedback = -message; });
      std::vector<int> applied_in(kSets, -1);
      EXPECT_TRUE(test::allocates_nothing([&] {
        for (int set = 0; set < kSets; ++set) {
          lane.collect([&](int feedback) { applied_in.at(-feedback) = set; });
          lane.offer([&](int& message) { return set % 7 != 3 && send(set)(message); });
        }
        lane.finish();
      }));
      for (int set = 0; set < kSets; ++set) {
        const bool comes = set % 7 != 3 && set + 1 + lag < kSets;
        EXPECT_EQ(applied_in[set], comes ? set + 1 + lag : -1) << "lag " << lag;
      }
      EXPECT_EQ(lane.busy_sets(), 0U);
    }
  }
}

TEST(SlowLane, InRealTimeAStalledStepHoldsNothingUp) {
  std::counting_semaphore<> may_step(0);
  Lane lane(HandOver::kRealTime, 1, 0, 0, [&](int message, int& feedback) {
    may_step.acquire();
    feedback = message;
  });
  std::vector<int> applied;
  const auto apply = [&](int feedback) { applied.push_back(feedback); };
  for (int set = 0; set < 10; ++set) {
    lane.collect(apply);
    lane.offer(send(set));
  }
  EXPECT_TRUE(applied.empty());
  EXPECT_EQ(lane.busy_sets(), 8U);

  may_step.release(3);
  while (applied.size() < 2) lane.collect(apply);
  lane.offer(send(77));
  lane.finish();
  lane.collect(apply);
  EXPECT_THAT(applied, testing::ElementsAre(0, 1, 77));
}

TEST(FeatureBudget, ShrinksToItsFloorAndRecovers) {
  FeatureBudget budget(100, 0.25F);
  budget.update(100, false);
  EXPECT_EQ(budget.share(), 1);
  budget.update(10, true);
  EXPECT_LT(budget.share(), 1);
  EXPECT_EQ(budget.reduced_sets(), 0U);
  for (int i = 0; i < 10; ++i) budget.update(101, false);
  EXPECT_EQ(budget.share(), 0.25F);
  budget.update(95, false);
  EXPECT_EQ(budget.share(), 0.25F);
  EXPECT_EQ(budget.reduced_sets(), 11U);
  for (int i = 0; i < 25; ++i) budget.update(50, false);
  EXPECT_EQ(budget.share(), 1);
}

}  // namespace
}  // namespace omnibody

#include <set>

#include <gtest/gtest.h>

#include "support/point_world.hpp"

namespace omnibody::test {
namespace {

const Vec3 kCar(4.2, 1.8, 1.5);

void set_cameras(PointWorld& world, std::size_t first, const std::function<int(double)>& cameras) {
  for (std::size_t i = first; i < world.points.size(); ++i) world.points[i].cameras = cameras;
}

double miss(const MovingObject& object, const Vec3& place) { return (object.centre - place - Vec3(0, 0, 0.75)).norm(); }

TEST(ObjectTracker, GivesABoxAHeadingAndAVelocity) {
  PointWorld world;
  world.add_street();
  const auto path = [](double t) { return Vec3(14 + 6 * t, -2 + 0.6 * t, 0); };
  world.add_box(path, kCar);
  world.run(15);
  ASSERT_EQ(world.objects.size(), 1U);
  const MovingObject& car = world.objects[0];
  EXPECT_LT(miss(car, path(world.time_s())), 0.4);
  EXPECT_LT((car.velocity - Vec3(6, 0.6, 0)).norm(), 0.2);
  EXPECT_LT((car.size - kCar).norm(), 0.6);
  EXPECT_NEAR(car.yaw, 0.1, 0.03);
}

TEST(ObjectTracker, TakesItsClassFromItsPointsLabels) {
  PointWorld world;
  world.add_street();
  const std::size_t first = world.add_box([](double t) { return Vec3(14 + 6 * t, -2, 0); }, kCar);
  world.run(6);
  ASSERT_EQ(world.objects.size(), 1U);
  EXPECT_EQ(world.objects[0].label, Label::kUnknown);
  for (std::size_t i = first; i < world.points.size(); ++i) {
    world.points[i].track->belief.label = i % 2 == 0 ? Label::kVehicle : Label::kRoad;
  }
  world.run(4);
  EXPECT_EQ(world.objects[0].label, Label::kVehicle);
}

TEST(ObjectTracker, KeepsItsIdThroughAnOcclusionAndItsScaleWithOneCamera) {
  PointWorld world;
  world.add_street();
  const auto path = [](double t) { return Vec3(12 + 9 * t, 4, 0); };
  set_cameras(world, world.add_box(path, kCar), [](double t) { return t < 1.05 ? 2 : (t < 1.65 ? 0 : 1); });
  world.run(10);
  ASSERT_EQ(world.objects.size(), 1U);
  const std::uint64_t id = world.objects[0].id;
  world.run(25);
  ASSERT_EQ(world.objects.size(), 1U);
  EXPECT_EQ(world.objects[0].id, id);
  EXPECT_LT(miss(world.objects[0], path(world.time_s())), 1.5);
}

TEST(ObjectTracker, PlacesACarThatOnlyOneCameraSeesByItsGroundContact) {
  PointWorld world;
  world.add_street();
  const auto path = [](double t) { return Vec3(-6 + 12 * t, 5, 0); };
  set_cameras(world, world.add_box(path, kCar, 30), [](double) { return 1; });
  world.run(20);
  ASSERT_EQ(world.objects.size(), 1U);
  EXPECT_LT(miss(world.objects[0], path(world.time_s())), 1);
  EXPECT_NEAR(world.objects[0].velocity.x(), 12, 0.8);
}

TEST(ObjectTracker, KeepsAStoppedCarForAWhile) {
  PointWorld world;
  world.drive = [](double) { return Pose{}; };
  world.add_street();
  world.add_box([](double t) { return Vec3(14 - square(std::max(0.0, 2 - t)), 2, 0); }, kCar);
  world.run(40);
  ASSERT_EQ(world.objects.size(), 1U);
  EXPECT_LT(world.objects[0].velocity.norm(), 0.2);
  world.run(20);
  EXPECT_TRUE(world.objects.empty());
}

TEST(ObjectTracker, SplitsTwoThatPartAndMergesTwoThatJoin) {
  PointWorld world;
  world.add_street();
  const Vec3 half(2, 1.8, 1.5);
  world.add_box([](double t) { return Vec3(10 + 8 * t, 3, 0); }, half);
  world.add_box(
      [](double t) {
        return Vec3(12.3 + 8 * t + (t > 1 && t < 2 ? 4 * (t - 1) : (t >= 2 ? std::max(0.0, 4 - 2 * (t - 2)) : 0)), 3,
                    0);
      },
      half);
  world.run(10);
  ASSERT_EQ(world.objects.size(), 1U);
  const std::uint64_t id = world.objects[0].id;
  world.run(10);
  EXPECT_EQ(world.objects.size(), 2U);
  world.run(32);
  ASSERT_EQ(world.objects.size(), 1U);
  EXPECT_EQ(world.objects[0].id, id);
}

TEST(ObjectTracker, KeepsTwoCarsInNeighbouringLanesApart) {
  PointWorld world;
  world.add_street(400);
  world.add_box([](double t) { return Vec3(12 + 6 * t, -1.8, 0); }, kCar);
  world.add_box([](double t) { return Vec3(12 + 6.5 * t, 1.8, 0); }, kCar);
  world.run(20);
  EXPECT_EQ(world.objects.size(), 2U);
}

TEST(ObjectTracker, KeepsTheNearestAtCapacityAndCountsTheRest) {
  PointWorld world({}, {.max_objects = 2, .adjuster = {}});
  world.add_street(400);
  for (const double ahead : {26.0, 18.0, 10.0}) {
    world.add_box([ahead](double t) { return Vec3(ahead + 8 * t, ahead == 18 ? -4 : 4, 0); }, kCar);
  }
  world.run(12);
  ASSERT_EQ(world.objects.size(), 2U);
  for (const MovingObject& object : world.objects) EXPECT_LT(object.centre.x() - 8 * world.time_s(), 21);
  Counters counters;
  world.tracker.report(counters);
  EXPECT_GT(counters.overflows["objects"], 0U);
}

TEST(ObjectTracker, TakesNoShadowForAnObject) {
  PointWorld world;
  world.add_street();
  const std::size_t first = world.add_box([](double t) { return Vec3(10 + 6 * t, 2, -0.2); }, {4, 2, 0.2});
  world.run(15);
  EXPECT_EQ(world.verdict(first)->point_class, PointClass::kMobile);
  EXPECT_TRUE(world.objects.empty());
}

TEST(RigidMotion, FindsATurnAmongOutliers) {
  Random random(1);
  const Pose motion{rotation_exp(Vec3(0, 0, 0.2)), Vec3(1, 0.2, 0)};
  std::vector<PointStep> steps;
  for (int i = 0; i < 20; ++i) {
    const Vec3 point{random.uniform(-2, 2), random.uniform(-1, 1), random.uniform(0, 1.5)};
    steps.push_back({point, i < 6 ? point : motion * point, Vec3::UnitX(), 0.02, 0.01});
  }
  const auto found = find_rigid_motion(steps, 50, random);
  ASSERT_TRUE(found);
  EXPECT_LT(found->step_to(motion).norm(), 1e-6);
  EXPECT_FALSE(steps[0].follows(*found));
}

TEST(PointPairs, EachSamplingKeepsItsRule) {
  std::vector<Vec3> points;
  for (int i = 0; i < 10; ++i) points.emplace_back(i, 0, 0);
  Random random(1);
  std::vector<std::pair<int, int>> pairs(4);
  sample_pairs(PairSampling::kFarthest, points, random, pairs);
  for (const auto& [first, second] : pairs) EXPECT_EQ(second, first < 5 ? 9 : 0);

  sample_pairs(PairSampling::kUnused, points, random, pairs);
  std::set<int> partners;
  for (const auto& pair : pairs) partners.insert(pair.second);
  EXPECT_EQ(partners.size(), pairs.size());

  pairs.resize(200);
  for (const PairSampling sampling : {PairSampling::kUnused, PairSampling::kRandom}) {
    sample_pairs(sampling, points, random, pairs);
    for (const auto& [first, second] : pairs) EXPECT_NE(first, second);
  }
  EXPECT_GT(std::set(pairs.begin(), pairs.end()).size(), 60U);
}

/// A car 30 m ahead, seen with noise by a narrow stereo pair.
struct NoisyCar {
  const Vec3 velocity{10, 0, 0};
  ObjectWindow window;

  explicit NoisyCar(Random& random) {
    window.pivot = Vec3(30, 0, 0);
    window.max_size = Vec3(1, 2, 2);
    for (int i = 1; i <= ObjectWindow::kMaxTimes; ++i) window.times.push_back({-0.04 * i, Vec3(-0.3 * i, 0, 0), 0});
    for (int i = 0; i < 6; ++i) {
      ObjectWindow::Point& point = *window.points.grow();
      const Vec3 place{30, random.uniform(-1, 1), random.uniform(-1, 1)};
      point.position = point.expected = place * (1 + random.normal(0.03));
      point.expected_sigma = 30;
      for (int time = -1; time < ObjectWindow::kMaxTimes; ++time) {
        for (const int camera : {0, 1}) {
          const Vec3 centre(0, 0.2 * camera, 0);
          const Sighting seen = sight(place - velocity * 0.04 * (time + 1) - centre, camera, 6e-4, random);
          point.seen.push_back({{seen.whiten.cast<double>(), seen.bearing.cast<double>(), centre, 0, camera}, time});
        }
      }
    }
  }
};

TEST(ObjectAdjuster, EachConstraintReducesTheErrorThatItAimsAt) {
  const auto errors = [](const ObjectAdjuster::Config& config) {
    Random random(1);
    ObjectAdjuster adjuster(config);
    Vec3 sum = Vec3::Zero();  // Of the climb, the speed and the depth's spread.
    for (int trial = 0; trial < 40; ++trial) {
      NoisyCar car(random);
      adjuster.step(car.window, 0);
      const Vec3 error = car.window.times[0].shift / -0.04 - car.velocity;
      const double spread = car.window.points[0].position.x() - car.window.points[1].position.x();
      sum += Vec3(error.z(), error.x(), spread).cwiseAbs();
    }
    return sum;
  };
  const Vec3 none = errors({6, false, false, "off", false});
  EXPECT_LT(errors({6, false, true, "off", false})[0], 0.9 * none[0]);
  EXPECT_LT(errors({6, false, false, "acceleration", false})[1], 0.5 * none[1]);
  EXPECT_LT(errors({6, false, false, "off", true})[2], 0.8 * none[2]);
}

}  // namespace
}  // namespace omnibody::test

#include <gtest/gtest.h>

#include "omnibody/motion/single_view.hpp"
#include "support/point_world.hpp"

namespace omnibody::test {
namespace {

SingleViewEvidence evidence_for(const Vec3& before, const Vec3& now, double min_inverse_range = 0) {
  const Vec3 displacement(1, 0, 0);
  return single_view_evidence(before.normalized(), (now - displacement).normalized(), displacement, min_inverse_range,
                              1);
}

TEST(SingleView, StaticPointsShowNothingInAnyDirection) {
  Random random(1);
  for (int i = 0; i < 200; ++i) {
    const Vec3 point = Vec3{random.normal(), random.normal(), random.normal()}.normalized() * random.uniform(2.1, 100);
    const auto evidence = evidence_for(point, point);
    EXPECT_LT(evidence.epipolar_distance + evidence.flow_excess, 1e-9);
  }
}

TEST(SingleView, MotionAlongTheEpipolarLineBreaksTheFlowBound) {
  const auto overtaking = evidence_for({0, 5, 0}, {1.5, 5, 0});
  EXPECT_LT(overtaking.epipolar_distance, 1e-9);
  EXPECT_NEAR(overtaking.flow_excess, std::atan(0.1), 1e-9);
  // A slower car passes for a farther static point, until the road says that nothing is so far.
  EXPECT_EQ(evidence_for({0, 5, 0}, {0.5, 5, 0}).flow_excess, 0);
  EXPECT_GT(evidence_for({0, 5, 0}, {0.5, 5, 0}, 1 / 6.0).flow_excess, 0.05);
}

TEST(SingleView, MotionAcrossTheEpipolarPlaneIsItsAngle) {
  EXPECT_NEAR(evidence_for({0, 10, 1}, {0, 10, 0}).epipolar_distance, std::atan(0.1), 1e-9);
  EXPECT_NEAR(single_view_evidence(Vec3::UnitX(), Vec3::UnitY(), Vec3::Zero(), 0, 1).epipolar_distance, radians(90),
              1e-9);
}

TEST(PointFit, CovarianceMatchesTheErrors) {
  Random random(2);
  const Vec3 place(3, 20, -1);

  double static_sum = 0;
  double moving_sum = 0;
  constexpr int kTrials = 300;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Vec3 velocity(4, -2, random.normal(0.5));  // It climbs and swerves as the fit expects.
    const Vec3 acceleration{random.normal(), random.normal(), random.normal()};
    std::vector<WorldSighting> still;
    std::vector<WorldSighting> moving;
    for (const double t : {-0.08, -0.04, 0.0}) {
      for (const int camera : {1, 0}) {
        const Vec3 centre(camera, 8 * t, 0);
        for (auto [list, point] :
             {std::pair{&still, place}, std::pair{&moving, Vec3(place + velocity * t + acceleration * t * t / 2)}}) {
          const Sighting seen = sight(point - centre, camera, 2e-4, random);
          list->push_back({seen.whiten.cast<double>(), seen.bearing.cast<double>(), centre, t, camera});
        }
      }
    }
    const Landmark guess{Vec3::Zero(), still.back().bearing, 0.1};
    const StaticFit fit = fit_static_point(still, guess, {0.1});
    static_sum += square(fit.landmark.inverse_depth - 1 / place.norm()) / fit.covariance(2, 2);
    const MovingFit mover = fit_moving_point(moving, guess, {0.05}, Vec3::UnitZ());
    const Vec3 error = mover.drift - velocity / place.norm();
    moving_sum += error.dot(mover.covariance.bottomRightCorner<3, 3>().inverse() * error);
  }
  EXPECT_NEAR(static_sum / kTrials, 1, 0.25);
  EXPECT_NEAR(moving_sum / kTrials, 3, 0.6);
}

class PointClasses : public testing::TestWithParam<const char*> {
 protected:
  PointClasses() : world({.method = GetParam(), .strict = {}}) { world.add_street(); }

  std::size_t add(const std::function<Vec3(double)>& path, int cameras = 2) {
    world.points.push_back({path, [cameras](double) { return cameras; }});
    return world.points.size() - 1;
  }

  PointWorld world;
};

TEST_P(PointClasses, StaticPointsAreStaticAndInPlace) {
  world.run(8);
  int found = 0;
  for (std::size_t i = 0; i < world.points.size(); ++i) {
    const ClassifiedPoint* point = world.verdict(i);
    if (point == nullptr) continue;
    ++found;
    EXPECT_EQ(point->point_class, PointClass::kStatic);
    EXPECT_LT((point->position - world.points[i].path(0)).norm(), 0.06 * point->position.norm());
  }
  EXPECT_GT(found, 190);
}

TEST_P(PointClasses, AStereoMoverGetsItsPlaceAndVelocity) {
  const std::size_t car = add([](double t) { return Vec3(12 + 8 * t, 2, 0.8); });
  world.run(6);
  ASSERT_NE(world.verdict(car), nullptr);
  EXPECT_EQ(world.verdict(car)->point_class, PointClass::kMobile);
  EXPECT_LT((world.verdict(car)->position - Vec3(16, 2, 0.8)).norm(), 0.2);
  EXPECT_LT((world.verdict(car)->velocity - Vec3(8, 0, 0)).norm(), 0.5);
}

TEST_P(PointClasses, AnErraticPointEndsAsAnOutlier) {
  const std::size_t erratic =
      add([](double t) { return Vec3(15, 2, 1 + (std::lround(t * 10) % 2 == 0 ? 0.5 : -0.5)); });
  bool outlier = false;
  for (int set = 0; set < 8; ++set) {
    world.run(1);
    const ClassifiedPoint* point = world.verdict(erratic);
    outlier = outlier || (point != nullptr && point->point_class == PointClass::kOutlier);
    EXPECT_FALSE(point != nullptr && point->point_class == PointClass::kMobile);
  }
  EXPECT_TRUE(outlier);
}

TEST_P(PointClasses, OnlyTheScoreForgivesOneBadSighting) {
  const std::size_t slipped = add([](double t) { return Vec3(20, 5, std::abs(t - 0.5) < 0.01 ? 1.3 : 1); }, 1);
  world.run(5);
  const std::uint64_t id = world.points[slipped].track->id;
  world.run(5);
  EXPECT_EQ(world.points[slipped].track->id == id, std::string(GetParam()) == "score");
  EXPECT_LT(world.points[slipped].track->belief.moving_probability(), 0.5);
}

TEST_P(PointClasses, OnlyTheScoreFindsMoversWithOneCamera) {
  const std::size_t overtaking = add([](double t) { return Vec3(-3 + 11 * t, 4, 0.8); }, 1);
  const std::size_t crossing = add([](double t) { return Vec3(20, 6 - 1.5 * t, 0.3); }, 1);
  world.run(10);
  for (const std::size_t mover : {overtaking, crossing}) {
    const ClassifiedPoint* point = world.verdict(mover);
    EXPECT_EQ(point != nullptr && point->point_class == PointClass::kMobile, std::string(GetParam()) == "score");
  }
}

INSTANTIATE_TEST_SUITE_P(Methods, PointClasses, testing::Values("score", "strict"));

TEST(StrictRules, SpeedClimbAndTurnEachRejectAPath) {
  const PointWorld world;
  const auto judge = [&](const std::function<Vec3(double)>& path) {
    Random random(3);
    std::vector<WorldSighting> sightings;
    for (const double t : {-0.2, -0.1, 0.0}) {
      for (const int camera : {0, 1}) {
        const Vec3& centre = world.rig[camera].T_body_camera.translation;
        const Sighting seen = sight(Vec3(8, 0, 1) + path(t) - centre, camera, 1e-5, random);
        sightings.push_back({seen.whiten.cast<double>(), seen.bearing.cast<double>(), centre, t, camera});
      }
    }
    StrictRules rules;
    rules.min_speed_mps = 2;
    rules.max_speed_mps = 20;
    return classify_strictly(rules, world.rig, sightings, {Vec3(0, 0, 1), Vec3::UnitX(), 1 / 8.0}, Vec3::UnitZ())
        .point_class;
  };
  EXPECT_EQ(judge([](double) { return Vec3(0, 0, 0); }), PointClass::kStatic);
  EXPECT_EQ(judge([](double t) { return Vec3(0, 5 * t, 0); }), PointClass::kMobile);
  EXPECT_EQ(judge([](double t) { return Vec3(0, 1.5 * t, 0); }), PointClass::kOutlier);
  EXPECT_EQ(judge([](double t) { return Vec3(0, 25 * t, 0); }), PointClass::kOutlier);
  EXPECT_EQ(judge([](double t) { return Vec3(0, 5 * t, 6 * t); }), PointClass::kOutlier);
  EXPECT_EQ(judge([](double t) { return Vec3(5 * std::abs(t + 0.1), 5 * t, 0); }), PointClass::kOutlier);
}

}  // namespace
}  // namespace omnibody::test

#include <gtest/gtest.h>

#include "support/point_world.hpp"

namespace omnibody::test {
namespace {

Pose along_a_bend(double t) {
  return {rotation_exp(Vec3(0, 0, 0.1 * t)), 80 * Vec3(std::sin(0.1 * t), 1 - std::cos(0.1 * t), 0)};
}

double position_error(const PointWorld& world) {
  return (world.pose.T_world_body.translation - world.drive(world.time_s()).translation).norm();
}

TEST(Odometry, FollowsABendFromAFlyingStart) {
  PointWorld world;
  world.drive = along_a_bend;
  world.add_street();
  world.run(30);
  EXPECT_EQ(world.pose.state, TrackingState::kTracking);
  EXPECT_LT(position_error(world), 0.03);
  EXPECT_LT(world.pose.T_world_body.step_to(along_a_bend(world.time_s())).tail<3>().norm(), radians(0.05));
}

TEST(Odometry, StaysPutAtRest) {
  PointWorld world;
  world.drive = [](double) { return Pose{}; };
  world.add_street();
  world.run(100);
  EXPECT_LT(position_error(world), 0.003);
}

TEST(Odometry, IgnoresAMoverThatHasMostOfThePoints) {
  PointWorld world;
  world.add_street(100);
  world.run(8);
  world.add_box([](double t) { return Vec3(12 + 7 * t, 3, 0); }, {10, 2.5, 3.5}, 400);
  world.run(20);
  EXPECT_LT(position_error(world), 0.04);
}

TEST(Odometry, StartsFromFivePointsWhenTheOverlapGivesTooLittle) {
  PointWorld world;
  world.add_street();
  for (auto& point : world.points) point.cameras = [](double) { return 1; };
  for (const Vec3& place : {Vec3(8, 3, 0), Vec3(9, -4, 0), Vec3(7, -3, 2), Vec3(10, 4, 3)}) {
    world.points.push_back({[place](double) { return place; }});
  }
  world.run(2);
  EXPECT_EQ(world.pose.state, TrackingState::kTracking);
  EXPECT_LT(position_error(world), 0.03);
}

TEST(Odometry, GivesNoPoseWithoutAnyScale) {
  PointWorld world;
  world.add_street();
  for (auto& point : world.points) point.cameras = [](double) { return 1; };
  world.run(4);
  EXPECT_EQ(world.pose.state, TrackingState::kLost);
}

TEST(Odometry, StartsAgainFromThePredictedPoseAndSaysSo) {
  PointWorld world;
  world.add_street();
  for (auto& point : world.points) point.cameras = [](double t) { return t > 0.95 && t < 1.25 ? 0 : 2; };
  world.run(14);
  EXPECT_EQ(world.pose.state, TrackingState::kLost);
  world.run(1);
  EXPECT_EQ(world.pose.state, TrackingState::kRestarted);
  world.run(1);
  EXPECT_EQ(world.pose.state, TrackingState::kTracking);
  EXPECT_LT(position_error(world), 0.05);
}

TEST(Odometry, StartsAgainWithTheTracksThatOutlivedTheLoss) {
  PointWorld world;
  world.add_street();
  world.run(6);
  for (Track* track : world.tracks) track->belief.log_odds = 4;
  world.run(1);
  EXPECT_EQ(world.pose.state, TrackingState::kLost);
  world.run(1);
  EXPECT_EQ(world.pose.state, TrackingState::kRestarted);
  EXPECT_LT(position_error(world), 0.03);
}

TEST(Odometry, CarriesLaterSetsAlongWithARefinedKeyframe) {
  PointWorld world;
  world.add_street();
  world.run(6);
  const Moment keyframe = *world.odometry.history().last_keyframe();
  const Pose lift{Mat3::Identity(), Vec3(0, 0, 0.5)};
  RefinedPoses refined;
  refined.poses.push_back({keyframe.index, lift * keyframe.T_world_body});
  world.odometry.apply(refined, world.tracks);
  world.run(1);
  EXPECT_NEAR(world.pose.T_world_body.translation.z(), 0.5, 0.01);
}

TEST(GroundEstimator, FindsATiltedRoadUnderALargerPlatform) {
  const PointWorld world;
  GroundEstimator estimator({}, world.rig);
  EXPECT_FALSE(estimator.ground().known);
  const Mat3 tilt = rotation_exp(Vec3(0.05, 0.08, 0));
  Random random(1);
  std::vector<Vec3> points;
  for (int i = 0; i < 100; ++i) {
    points.push_back(tilt *
                     Vec3{random.uniform(3, 15), random.uniform(-5, 5), (i < 55 ? 0.7 : 0) + random.normal(0.02)});
  }
  estimator.step(points, Vec3::Zero());
  ASSERT_TRUE(estimator.ground().known);
  EXPECT_LT(angle_between(estimator.ground().up, tilt.col(2)), radians(0.5));
  EXPECT_NEAR(estimator.ground().offset, 0, 0.04);

  GroundEstimator told({"z"}, world.rig);
  for (Vec3& point : points) point = rotation_exp(Vec3(0.004, 0, 0)) * tilt.transpose() * point;
  told.step(points, Vec3::Zero());
  ASSERT_TRUE(told.ground().known);
  EXPECT_LT(angle_between(told.ground().up, Vec3::UnitZ()), 1e-6);
}

}  // namespace
}  // namespace omnibody::test

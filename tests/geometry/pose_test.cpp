#include <gtest/gtest.h>

#include "geometry/random_geometry.hpp"
#include "omnibody/geometry/landmark.hpp"

namespace omnibody {
namespace {

TEST(Algebra, SkewIsTheCrossProduct) {
  const Vec3 a(1, -2, 3);
  const Vec3 b(-5, 7, 11);
  EXPECT_EQ(Vec3(skew(a) * b), a.cross(b));
}

TEST(Algebra, TangentBasisIsOrthonormalAtThePolesToo) {
  for (const Vec3& n : {Vec3(0, 0, 1), Vec3(0, 0, -1), Vec3(1, 0, -0.0), Vec3(1e-9, 0, -1), Vec3(0.48, -0.6, 0.64)}) {
    const Mat32 basis = tangent_basis(n);
    EXPECT_LT((basis.transpose() * basis - Mat2::Identity()).norm(), 1e-14);
    EXPECT_LT((basis.col(0).cross(basis.col(1)) - n).norm(), 1e-14);
  }
}

TEST(Algebra, AngleBetweenKeepsSmallAndLargeAngles) {
  for (const double angle : {0.0, 1e-12, 1.0, radians(179.9999)}) {
    EXPECT_NEAR(angle_between({3, 0, 0}, {std::cos(angle), std::sin(angle), 0}), angle, 1e-14 * angle);
  }
  EXPECT_DOUBLE_EQ(degrees(std::numbers::pi), 180);
}

TEST(Pose, LogUndoesExp) {
  Random random(1);
  for (const double angle : {0.0, 1e-12, 1e-6, 1.0, std::numbers::pi - 1e-6}) {
    const Vec3 turn = angle * random_direction(random);
    EXPECT_LE((rotation_log(rotation_exp(turn)) - turn).norm(), 1e-9 * angle);
  }
  EXPECT_LT((rotation_exp({0, 0, radians(90)}) * Vec3::UnitX() - Vec3::UnitY()).norm(), 1e-15);
}

TEST(Pose, ObeysTheGroupLaws) {
  Random random(2);
  for (int trial = 0; trial < 50; ++trial) {
    const Pose a = random_pose(random);
    const Pose b = random_pose(random);
    const Vec3 point = random_vector(random);
    EXPECT_LT(((a * b) * point - a * (b * point)).norm(), 1e-12);
    EXPECT_LT((a.inverse() * (a * point) - point).norm(), 1e-12);
    EXPECT_LT((a.moved(a.step_to(b)) * point - b * point).norm(), 1e-12);
  }
}

TEST(Pose, NormalizedRestoresARotation) {
  Random random(3);
  Pose pose = random_pose(random);
  const Pose exact = pose;
  pose.rotation(0, 1) += 1e-6;
  const Mat3 rotation = pose.normalized().rotation;
  EXPECT_LT((rotation.transpose() * rotation - Mat3::Identity()).norm(), 1e-14);
  EXPECT_LT(distance(pose.normalized(), exact), 2e-6);
}

TEST(Landmark, JacobiansMatchNumericalOnes) {
  constexpr double kStep = 1e-6;
  Random random(4);
  for (const double inverse_depth : {0.0, 1e-3, 0.1, 0.5, -0.01}) {
    const Landmark landmark{random_vector(random), random_direction(random), inverse_depth};
    const Pose pose = random_pose(random);
    const Vec3 camera = random_vector(random);
    const Vec3 ray = pose.rotation.transpose() * landmark.seen_from(pose * camera);
    const Vec3 bearing = (ray.normalized() + random_vector(random, 0.05)).normalized();
    const Sighting sighting{bearing.cast<float>(), (500 * tangent_basis(bearing).transpose()).cast<float>(), 0};
    const auto error = [&](const Landmark& l, const Pose& p) { return reproject(l, p, camera, sighting).error; };

    const Reprojection result = reproject(landmark, pose, camera, sighting);
    EXPECT_TRUE(result.in_front);
    EXPECT_NEAR(result.error.norm(), 500 * std::sin(angle_between(ray, bearing)), 1e-3);
    for (int i = 0; i < 3; ++i) {
      const Vec3 step = kStep * Vec3::Unit(i);
      const Vec2 change = error(landmark.moved(step), pose) - error(landmark.moved(-step), pose);
      EXPECT_LT((change / (2 * kStep) - result.d_landmark.col(i)).norm(), 1e-5);
    }
    for (int i = 0; i < 6; ++i) {
      const Vec6 step = kStep * Vec6::Unit(i);
      const Vec2 change = error(landmark, pose.moved(step)) - error(landmark, pose.moved(-step));
      EXPECT_LT((change / (2 * kStep) - result.d_pose.col(i)).norm(), 1e-5);
    }
  }
}

TEST(Landmark, KnowsWhenItIsBehindTheCamera) {
  const Landmark landmark{{0, 0, 1}, {0, 0, -1}, 0.25};
  EXPECT_EQ(landmark.position(), Vec3(0, 0, -3));
  EXPECT_FALSE(reproject(landmark, Pose{}, Vec3::Zero(), Sighting{}).in_front);
}

}  // namespace
}  // namespace omnibody

#include <gtest/gtest.h>

#include <map>
#include <opencv2/calib3d.hpp>
#include <vector>

#include "geometry/random_geometry.hpp"
#include "omnibody/geometry/epipolar.hpp"
#include "omnibody/geometry/five_point.hpp"
#include "omnibody/geometry/p3p.hpp"
#include "omnibody/geometry/ransac.hpp"
#include "omnibody/geometry/rigid_fit.hpp"
#include "omnibody/geometry/triangulation.hpp"

namespace omnibody {
namespace {

constexpr int kTrials = 2000;

template <class Poses>
bool contains(const Poses& poses, const Pose& wanted, double tolerance = 1e-5) {
  return std::any_of(poses.begin(), poses.end(), [&](const Pose& pose) { return distance(pose, wanted) < tolerance; });
}

Vec3 point_ahead(Random& random) { return Vec3{random.uniform(-8, 8), random.uniform(-3, 3), random.uniform(5, 40)}; }
Vec3 point_around(Random& random) { return random_vector(random, 8); }
cv::Point2d on_plane(const Vec3& ray) { return {ray.x() / ray.z(), ray.y() / ray.z()}; }
Vec3 to_vector(const cv::Mat& m) { return {m.at<double>(0), m.at<double>(1), m.at<double>(2)}; }

TEST(Triangulation, FindsThePointFromAllSidesFarFromTheOrigin) {
  Random random(1);
  const Vec3 point(1e5, -2e5, 30);
  std::vector<Ray> rays;
  for (int count = 1; count < 8; ++count) {
    const Vec3 origin = point + point_around(random);
    rays.push_back({origin, (point - origin).normalized()});
    const std::optional<Vec3> found = triangulate_midpoint(rays);
    ASSERT_EQ(found.has_value(), count > 1);
    EXPECT_LT((found.value_or(point) - point).norm(), 1e-8);
  }
}

TEST(Triangulation, HalvesTheGapAndRefusesParallelOrBackwardRays) {
  const Ray ahead{{0, 0, 0}, {0, 0, 1}};
  EXPECT_EQ(triangulate_midpoint(std::array{ahead, Ray{{4, 2, 5}, {-1, 0, 0}}}), Vec3(0, 1, 5));
  EXPECT_FALSE(triangulate_midpoint(std::array{ahead, Ray{{4, 2, 5}, {1, 0, 0}}}));
  EXPECT_FALSE(triangulate_midpoint(std::array{ahead, Ray{{1, 0, 0}, {0, 0, 1}}}));
  EXPECT_FALSE(triangulate_midpoint({}));
}

TEST(Epipolar, IsTheLargerAngleFromTheOtherPlane) {
  Random random(2);
  for (int trial = 0; trial < 100; ++trial) {
    const Vec3 baseline = random_vector(random);
    const Vec3 a = random_direction(random);
    const Vec3 b = random_direction(random);
    const double expected = std::max(std::abs(radians(90) - angle_between(baseline.cross(a), b)),
                                     std::abs(radians(90) - angle_between(baseline.cross(b), a)));
    EXPECT_NEAR(epipolar_angle(baseline, a, b), expected, 1e-10);
  }
  EXPECT_EQ(epipolar_angle(Vec3::Zero(), Vec3::UnitX(), Vec3::UnitY()), 0);
}

TEST(P3p, FindsThePoseAndOnlyValidOthers) {
  Random random(3);
  int found = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Pose truth = random_pose(random, 1, 100);
    std::array<Vec3, 3> bearings;
    std::array<Vec3, 3> points;
    for (int i = 0; i < 3; ++i) {
      const Vec3 seen = trial % 2 == 0 ? point_ahead(random) : point_around(random);
      bearings[i] = seen.normalized();
      points[i] = truth.inverse() * seen;
    }
    const auto poses = solve_p3p(bearings, points);
    found += contains(poses, truth);
    for (const Pose& pose : poses) {
      for (int i = 0; i < 3; ++i) EXPECT_LT(angle_between(pose * points[i], bearings[i]), 1e-5);
    }
  }
  EXPECT_EQ(found, kTrials);
}

TEST(P3p, FindsWhatOpenCvFinds) {
  Random random(4);
  int compared = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const std::array<Vec3, 3> points{point_ahead(random), point_ahead(random), point_ahead(random)};
    std::vector<cv::Point3d> object;
    std::vector<cv::Point2d> image;
    for (const Vec3& point : points) {
      object.emplace_back(point.x(), point.y(), point.z());
      image.push_back(on_plane(point));
    }
    std::vector<cv::Mat> turns;
    std::vector<cv::Mat> shifts;
    cv::solveP3P(object, image, cv::Matx33d::eye(), cv::noArray(), turns, shifts, cv::SOLVEPNP_AP3P);
    const auto poses = solve_p3p({points[0].normalized(), points[1].normalized(), points[2].normalized()}, points);
    for (std::size_t i = 0; i < turns.size(); ++i) {
      const Pose theirs{rotation_exp(to_vector(turns[i])), to_vector(shifts[i])};
      const auto fits = [&](const Vec3& point) { return angle_between(theirs * point, point) < 1e-9; };
      if (!std::all_of(points.begin(), points.end(), fits)) continue;
      EXPECT_TRUE(contains(poses, theirs, 1e-4));
      ++compared;
    }
  }
  EXPECT_GT(compared, 120);
}

TEST(P3p, SolvesSymmetricTrianglesAndRefusesLines) {
  const auto solve = [](const Vec3& a, const Vec3& b, const Vec3& c) {
    return solve_p3p({a.normalized(), b.normalized(), c.normalized()}, {a, b, c});
  };
  EXPECT_TRUE(contains(solve({1, 0, 0}, {0, 1, 0}, {0, 0, 1}), Pose{}));
  EXPECT_TRUE(contains(solve({-1, 0, 5}, {1, 0, 5}, {0, 2, 5}), Pose{}));
  EXPECT_TRUE(contains(solve({-1, 0, 5}, {1, 0, 5}, {0, 0.5, 5}), Pose{}));
  EXPECT_TRUE(solve({-1, 0, 5}, {0, 0, 5}, {1, 0, 5}).empty());
  EXPECT_TRUE(solve({1, 0, 5}, {1, 0, 5}, {0, 1, 5}).empty());
}

struct FivePairs {
  std::array<Vec3, 5> first;
  std::array<Vec3, 5> second;

  FivePairs(const Pose& T_second_first, Vec3 (*draw)(Random&), Random& random) {
    for (int i = 0; i < 5; ++i) {
      const Vec3 point = draw(random);
      first[i] = point.normalized();
      second[i] = (T_second_first * point).normalized();
    }
  }
};

TEST(FivePoint, FindsAnyMotionFromRaysAllRound) {
  Random random(5);
  int found = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Pose truth{random_pose(random).rotation, random_direction(random)};
    const FivePairs pairs(truth, point_around, random);
    const auto poses = solve_five_point(pairs.first, pairs.second);
    found += contains(poses, truth, 1e-4);
    for (const Pose& pose : poses) {
      EXPECT_NEAR(pose.translation.norm(), 1, 1e-12);
      for (int i = 0; i < 5; ++i) {
        const Ray first{pose.translation, pose.rotation * pairs.first[i]};
        EXPECT_LT(epipolar_angle(first.origin, first.direction, pairs.second[i]), 1e-4);
        EXPECT_TRUE(triangulate_midpoint(std::array{first, Ray{Vec3::Zero(), pairs.second[i]}}));
      }
    }
  }
  EXPECT_GT(found, 0.99 * kTrials);
}

TEST(FivePoint, FindsDrivingStraightAsOftenAsOpenCv) {
  Random random(6);
  const Pose truth{Mat3::Identity(), {0, 0, -1}};
  int ours = 0;
  int theirs = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const FivePairs pairs(truth, point_ahead, random);
    ours += contains(solve_five_point(pairs.first, pairs.second), truth, 1e-3);
    std::vector<cv::Point2d> first;
    std::vector<cv::Point2d> second;
    for (int i = 0; i < 5; ++i) {
      first.push_back(on_plane(pairs.first[i]));
      second.push_back(on_plane(pairs.second[i]));
    }
    const cv::Mat stacked = cv::findEssentialMat(first, second, cv::Matx33d::eye());
    const cv::Matx33d essential = cv::Matx33d(0, 1, 0, -1, 0, 0, 0, 0, 0) * std::sqrt(0.5);
    bool found = false;
    for (int row = 0; row < stacked.rows; row += 3) {
      const cv::Matx33d candidate = stacked.rowRange(row, row + 3);
      found |= std::min(cv::norm(candidate - essential), cv::norm(candidate + essential)) < 1e-3;
    }
    theirs += found;
  }
  EXPECT_GE(ours, theirs - 3);
  EXPECT_GT(ours, 290);
}

TEST(FivePoint, RefusesARepeatedPair) {
  Random random(7);
  FivePairs pairs(random_pose(random), point_around, random);
  pairs.first[4] = pairs.first[0];
  pairs.second[4] = pairs.second[0];
  EXPECT_TRUE(solve_five_point(pairs.first, pairs.second).empty());
}

TEST(RigidFit, MinimisesTheSquaredDistances) {
  Random random(8);
  for (const int count : {3, 3, 3, 4, 50}) {
    const Pose truth = random_pose(random, 1, 100);
    std::vector<Vec3> from;
    std::vector<Vec3> to;
    for (int i = 0; i < count; ++i) {
      from.push_back(point_around(random));
      to.push_back(truth * from.back() + random_vector(random, 0.01));
    }
    const auto cost = [&](const Pose& pose) {
      double sum = 0;
      for (int i = 0; i < count; ++i) sum += (to[i] - pose * from[i]).squaredNorm();
      return sum;
    };
    const Pose fitted = fit_rigid(from, to).value();
    EXPECT_LT(distance(fitted, truth), 0.1);
    for (int i = 0; i < 12; ++i)
      EXPECT_GT(cost(fitted.moved((i < 6 ? 1e-6 : -1e-6) * Vec6::Unit(i % 6))), cost(fitted));
  }
}

TEST(RigidFit, RefusesTooLittle) {
  const std::vector<Vec3> line{{0, 0, 0}, {1, 2, 3}, {2, 4, 6}};
  const std::vector<Vec3> two{{0, 0, 0}, {1, 0, 0}};
  EXPECT_FALSE(fit_rigid(line, line));
  EXPECT_FALSE(fit_rigid(two, two));
  EXPECT_FALSE(fit_rigid(line, two));
}

TEST(Ransac, DrawsEveryOrderedChoiceEquallyOften) {
  Random random(9);
  std::map<std::array<std::size_t, 3>, int> counts;
  for (int i = 0; i < 24000; ++i) ++counts[draw_distinct<3>(random, 4)];
  EXPECT_EQ(counts.size(), 24U);
  for (const auto& [drawn, count] : counts) {
    EXPECT_TRUE(drawn[0] != drawn[1] && drawn[0] != drawn[2] && drawn[1] != drawn[2]);
    EXPECT_NEAR(count, 1000, 130);
  }
}

TEST(Ransac, FindsAPoseAmongOutliersAndStopsEarly) {
  Random random(10);
  const Pose truth = random_pose(random);
  std::vector<Vec3> points;
  std::vector<Vec3> bearings;
  for (int i = 0; i < 100; ++i) {
    points.push_back(point_around(random));
    bearings.push_back(i % 2 == 0 ? (truth * points.back()).normalized() : random_direction(random));
  }
  const auto propose = [&](Random& source) {
    const auto [a, b, c] = draw_distinct<3>(source, points.size());
    return solve_p3p({bearings[a], bearings[b], bearings[c]}, {points[a], points[b], points[c]});
  };
  const auto score = [&](const Pose& pose) {
    double inliers = 0;
    for (int i = 0; i < 100; ++i) inliers += angle_between(pose * points[i], bearings[i]) < 1e-3;
    return RansacScore{-inliers, inliers / 100};
  };
  const auto result = ransac<3, Pose>({5, 1000, 0.999}, random, propose, score).value();
  EXPECT_LT(distance(result.model, truth), 1e-6);
  EXPECT_EQ(result.draws, 52);  // log(0.001) / log(7 / 8)
}

TEST(Ransac, KeepsToItsLimits) {
  Random random(11);
  const auto run = [&](std::size_t models, RansacScore score) {
    return ransac<2, int>(
        {5, 40, 0.99}, random, [&](Random&) { return std::vector<int>(models); }, [&](int) { return score; });
  };
  EXPECT_EQ(run(1, {0, 1}).value().draws, 5);
  EXPECT_EQ(run(1, {0, 0}).value().draws, 40);
  EXPECT_FALSE(run(0, {0, 1}));
  EXPECT_FALSE(run(1, {std::nan(""), 1}));
}

}  // namespace
}  // namespace omnibody

#include <gtest/gtest.h>

#include "omnibody/stereo/dense_flow.hpp"
#include "omnibody/stereo/depth_estimator.hpp"
#include "stereo/texture.hpp"
#include "support/allocations.hpp"
#include "support/simd_targets.hpp"

namespace omnibody::test {
namespace {

const Camera kPinhole(PinholeLens{{150, 150, 119.5, 79.5}, {-0.05, 0.01}}, 240, 160);
const Camera kFisheye(EquidistantLens{{100, 100, 159.5, 119.5}}, 320, 240);
constexpr double kRadius = 6;

/// The scene is the inside of a ball about the origin.
double range_to_ball(const Vec3& origin, const Vec3& ray, double radius = kRadius) {
  return std::sqrt(square(origin.dot(ray)) + square(radius) - origin.squaredNorm()) - origin.dot(ray);
}

struct Shot {
  Shot(const Camera& camera, const Vec3& position, const Vec3& turn = Vec3::Zero(), double radius = kRadius)
      : model(&camera), pose{rotation_exp(turn), position} {
    image = painted(camera.width(), camera.height(), [&](int x, int y) {
      const Vec3 ray = pose.rotation * *camera.unproject(Vec2(x, y));
      const Vec3 point = (position + ray * range_to_ball(position, ray, radius)) * 35 / radius;
      return texture(point.x(), point.y(), point.z());
    });
  }
  PosedView view() const { return {model, pose, {image.view()}, {}}; }

  const Camera* model;
  Pose pose;
  GreyImage image;
};

struct Tally {
  double known = 0;  // Steradians.
  double infinite = 0;
  double within_three_sigma = 0;
  double within_five_percent = 0;
};

Tally tally(const DepthImage& depth) {
  Tally sum;
  for (int y = 0; y < depth.grid.height; ++y) {
    for (int x = 0; x < depth.grid.width; ++x) {
      if (depth.range(x, y) == 0) continue;
      const Vec3 ray = depth.grid.ray(Vec2f(x, y)).cast<double>();
      const double area = ray.tail<2>().norm() * depth.grid.column_step * depth.grid.row_step;
      const double truth = range_to_ball(depth.T_world_grid.translation, depth.T_world_grid.rotation * ray);
      const double error = std::abs(depth.range(x, y) - truth);
      (std::isinf(error) ? sum.infinite : sum.known) += area;
      if (error < 3 * depth.sigma(x, y)) sum.within_three_sigma += area;
      if (error < 0.05 * truth) sum.within_five_percent += area;
    }
  }
  return sum;
}

TEST(DepthEstimator, MeasuresWithAnyLensesAndBaseline) {
  struct Case {
    const char* name;
    Shot first, second;
    double min_steradians;
  };
  const Vec3 origin = Vec3::Zero();
  const Case cases[] = {{"side by side", {kPinhole, origin}, {kPinhole, {0.5, 0, 0}}, 1.0},
                        {"swapped", {kPinhole, origin}, {kPinhole, {-0.5, 0, 0}, {0, 0.05, 0.1}}, 0.9},
                        {"vertical", {kFisheye, origin}, {kFisheye, {0, 0.7, 0}}, 4.5},
                        {"turned", {kFisheye, origin}, {kFisheye, {1, 0, 0}, {0, 1.5, 0}}, 2},
                        {"mixed, along the view", {kPinhole, origin}, {kFisheye, {0, 0.5, 1.5}}, 0.9},
                        {"driven forwards", {kFisheye, origin}, {kFisheye, {0, 0, -1}}, 4.5}};
  DepthEstimator estimator({.max_pixels = 100'000, .matcher = {}});
  for (const Case& pair : cases) {
    SCOPED_TRACE(pair.name);
    for_each_simd_target([&] {
      std::optional<DepthImage> depth;
      EXPECT_TRUE(allocates_nothing([&] { depth = estimator.step(pair.first.view(), pair.second.view()); }));
      ASSERT_TRUE(depth);
      const Tally sum = tally(*depth);
      EXPECT_GT(sum.known, pair.min_steradians);
      EXPECT_GT(sum.within_three_sigma / sum.known, 0.98);
      EXPECT_GT(sum.within_five_percent / sum.known, 0.95);
      EXPECT_LT(sum.infinite, 1e-3);
    });
  }
}

TEST(DepthEstimator, KeepsToItsPixelBudget) {
  const Shot first(kFisheye, Vec3::Zero()), second(kFisheye, {1, 0, 0});
  DepthEstimator estimator({.max_pixels = 30'000, .matcher = {}});
  const DepthImage depth = estimator.step(first.view(), second.view()).value();
  EXPECT_LE(depth.grid.width * depth.grid.height, 30'000);
  EXPECT_GE(depth.grid.width * depth.grid.height, 29'000);
  EXPECT_GT(tally(depth).within_five_percent, 3.5);
}

TEST(DepthEstimator, TellsTheFarDistanceFromTheUnknown) {
  Shot first(kPinhole, Vec3::Zero(), Vec3::Zero(), 1e5), second(kPinhole, {1, 0, 0}, Vec3::Zero(), 1e5);
  DepthEstimator estimator({.max_pixels = 100'000, .matcher = {}});
  const Tally far = tally(estimator.step(first.view(), second.view()).value());
  EXPECT_GT(far.infinite, 0.9);
  EXPECT_LT(far.known, 0.01);

  Random random(3);
  for (Shot* shot : {&first, &second})
    shot->image = painted(240, 160, [&](int, int) { return 128 + random.normal(2); });
  const Tally blank = tally(estimator.step(first.view(), second.view()).value());
  EXPECT_LT(blank.known + blank.infinite, 0.02);
}

TEST(DepthEstimator, LeavesOutWhatIsMaskedAndOpensTheSky) {
  const Shot first(kPinhole, Vec3::Zero()), second(kPinhole, {0.5, 0, 0});
  const GreyImage open = painted(60, 40, [](int, int y) { return y < 30; });
  const GreyImage sky = painted(120, 80, [](int, int y) {
    return y < 20 ? kOpenSky : y / 4 == 10 ? kNotTheWorld : kAsMeasured;
  });
  PosedView view = first.view();
  view.open = {open.view(), 2};
  DepthEstimator estimator({.max_pixels = 100'000, .matcher = {}});
  const DepthImage depth = estimator.step(view, second.view()).value();
  estimator.overrule({sky.view(), 1});
  const auto range_at = [&](double row) {
    const Vec3 ray = depth.T_world_grid.rotation.transpose() * *kPinhole.unproject({120, row});
    const Vec2f pixel = depth.grid.pixel(ray.cast<float>());
    return depth.range(static_cast<int>(pixel.x()), std::min(static_cast<int>(pixel.y()), depth.grid.height - 1));
  };
  EXPECT_TRUE(std::isinf(range_at(35)));
  EXPECT_NEAR(range_at(45), kRadius, 0.2);
  EXPECT_EQ(range_at(84), 0);
  EXPECT_EQ(range_at(122), 0);
}

TEST(DepthEstimator, GivesNothingWithoutBaselineOrOverlap) {
  const Shot first(kPinhole, Vec3::Zero());
  DepthEstimator estimator({.max_pixels = 100'000, .matcher = {}});
  EXPECT_FALSE(estimator.step(first.view(), first.view()));
  EXPECT_FALSE(estimator.step(first.view(), Shot(kPinhole, {1, 0, 0}, {3.1, 0, 0}).view()));
}

TEST(Resampler, AgreesWithTheLensModelOnEveryTarget) {
  const Shot shot(kFisheye, Vec3::Zero(), {0.1, 0.2, 0.3});
  const SphereGrid grid{203, 101, -1.0F, -0.5F, 0.01F, 0.01F};
  Resampler resampler(203 * 101, 203);
  resampler.aim(shot.view(), grid, Mat3::Identity());
  for_each_simd_target([&] {
    GreyImage grey(203, 101), valid(203, 101);
    resampler.sample({shot.image.view()}, grey.view(), valid.view());
    for (int y = 0; y < grid.height; ++y) {
      for (int x = 0; x < grid.width; ++x) {
        const Vec2 p = *kFisheye.project(shot.pose.rotation.transpose() * grid.ray(Vec2f(x, y)).cast<double>());
        const int u = static_cast<int>(p.x()), v = static_cast<int>(p.y());
        const auto across = [&](int row) { return std::lerp(shot.image(u, row), shot.image(u + 1, row), p.x() - u); };
        ASSERT_NEAR(grey(x, y), std::lerp(across(v), across(v + 1), p.y() - v), 4);
        ASSERT_NE(valid(x, y), 0);
      }
    }
  });
}

Pyramid pyramid_of(const GreyImage& image) {
  Pyramid pyramid(image.width(), image.height(), 4);
  pyramid.build(image.view());
  return pyramid;
}

TEST(DenseFlow, FollowsAnObjectAndItsBackgroundOnEveryTarget) {
  const Vec2f background(3.4, -1.7), object(-5.5, 2.25);
  const auto inside = [](double x, double y, double margin) {
    return std::abs(x - 100) < 30 + margin && std::abs(y - 70) < 25 + margin;
  };
  const auto scene = [&](float time) {
    return pyramid_of(painted(201, 143, [&](int x, int y) {
      const Vec2f on_object = Vec2f(x, y) - time * object, behind = Vec2f(x, y) - time * background;
      return 10 * time + (inside(on_object.x(), on_object.y(), 0) ? texture(on_object.x() / 4, on_object.y() / 4, 9)
                                                                  : texture(behind.x() / 4, behind.y() / 4));
    }));
  };
  const Pyramid from = scene(0), to = scene(1);
  DenseFlow dense_flow(201, 143);
  for_each_simd_target([&] {
    ImageView<const Flow> flow;
    EXPECT_TRUE(allocates_nothing([&] { flow = dense_flow.step(from, to, 0); }));
    int count = 0, right = 0, near = 0;
    for (int y = 8; y < 135; ++y) {
      for (int x = 8; x < 193; ++x) {
        if (inside(x, y, 10) && !inside(x, y, -4)) continue;
        const Vec2f truth = inside(x, y, 0) ? object : background;
        ++count;
        near += (flow(x, y).shift - truth).norm() < 0.5F;
        right += (flow(x, y).shift - truth).norm() < 0.25F && flow(x, y).squared_distance(truth + Vec2f(2, 0)) > 9;
      }
    }
    EXPECT_GT(right, 0.92 * count);
    EXPECT_GT(near, 0.97 * count);
  });
}

TEST(DenseFlow, TakesAGuessAndKnowsWhenItKnowsNothing) {
  const auto strip = [](int shift) {
    return pyramid_of(
        painted(160, 24, [&](int x, int y) { return x - shift < 80 ? texture((x - shift) / 2.0, y / 2.0) : 99; }));
  };
  const Image<Vec2f> guess(160, 24, Vec2f(40.5, 0));
  const ImageView<const Vec2f> guesses[] = {guess.view()};
  DenseFlow dense_flow(160, 24);
  const ImageView<const Flow> flow = dense_flow.step(strip(0), strip(41), 0, guesses);
  EXPECT_NEAR(flow(40, 12).shift.x(), 41, 0.1);
  EXPECT_EQ(flow(105, 12).information, Vec3f::Zero());
  EXPECT_TRUE(dense_flow.step(strip(0), strip(0), 3).empty());
  EXPECT_TRUE(DenseFlow(100, 24).step(strip(0), strip(0), 0).empty());
}

}  // namespace
}  // namespace omnibody::test

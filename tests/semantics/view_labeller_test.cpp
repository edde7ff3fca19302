#include "omnibody/semantics/view_labeller.hpp"

#include <gtest/gtest.h>

#include "omnibody/platform/error.hpp"
#include "support/allocations.hpp"
#include "tiny_model.hpp"

namespace omnibody {
namespace {

const Vec3 kUp = Vec3::UnitZ();

/// On a body with x ahead and z up.
RigCamera mounted(const Camera& model, double yaw_deg, double pitch_deg, double roll_deg) {
  Mat3 ahead;
  ahead << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  const Mat3 rotation = rotation_exp(kUp * radians(yaw_deg)) * ahead *
                        rotation_exp(Vec3::UnitX() * radians(pitch_deg)) *
                        rotation_exp(Vec3::UnitZ() * radians(roll_deg));
  return {"test", model, {rotation, Vec3::Zero()}, {}};
}

Camera fisheye() { return {EquidistantLens{{290, 290, 479.5, 299.5}}, 960, 600}; }
Camera pinhole() { return {PinholeLens{{718, 718, 607, 185}, {}}, 1241, 376}; }

/// The world is a chessboard of light and dark directions. Near zero, a bearing is near a border.
double pattern(const Vec3& bearing) {
  return std::sin(7 * bearing.x() + 2 * bearing.y()) * std::sin(6 * bearing.z() + 1);
}

GreyImage photograph(const RigCamera& camera) {
  GreyImage image(camera.model.width(), camera.model.height());
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      const auto bearing = camera.model.unproject(Vec2(x, y));
      image(x, y) = bearing && pattern(camera.T_body_camera.rotation * *bearing) > 0 ? 220 : 30;
    }
  }
  return image;
}

class Views : public testing::Test {
 protected:
  SegmentationNetwork::Config light_is_sky() const {
    SegmentationNetwork::Config config;
    config.model = model_.path();
    config.classes = "sky,road";
    return config;
  }

  /// Checks each answer against the world. Returns the share of pixels between two elevations that have one.
  double labelled_share(const RigCamera& camera, double lowest_deg, double highest_deg) {
    ViewLabeller labeller({}, network_, camera, kUp);
    const GreyImage image = photograph(camera);
    for (int view = 0; view < labeller.view_count(); ++view) {
      EXPECT_TRUE(labeller.label(image.view(), view));
      const Mat3 R_body_view = camera.T_body_camera.rotation * labeller.view(view).geometry().R_camera_view;
      EXPECT_NEAR(R_body_view.col(0).dot(kUp), 0, 1e-3);
      EXPECT_LT(R_body_view.col(1).dot(kUp), 1e-3);
    }
    int asked = 0;
    int answered = 0;
    int wrong = 0;
    for (int y = 0; y < image.height(); y += 5) {
      for (int x = 0; x < image.width(); x += 5) {
        const Vec3 bearing = camera.T_body_camera.rotation * *camera.model.unproject(Vec2(x, y));
        const Label label = labeller.label_at(Vec2f(x, y));
        const bool in_band =
            bearing.z() >= std::sin(radians(lowest_deg)) && bearing.z() <= std::sin(radians(highest_deg));
        asked += in_band;
        answered += in_band && label != Label::kUnknown;
        if (label == Label::kUnknown || std::abs(pattern(bearing)) < 0.12) continue;
        const Label truth = pattern(bearing) > 0 ? Label::kSky : Label::kRoad;
        wrong += label != truth || labeller.label_along(3 * bearing.cast<float>()) != truth ||
                 most_likely(labeller.probabilities_at(Vec2f(x, y))) != truth;
      }
    }
    EXPECT_EQ(wrong, 0);
    return 1.0 * answered / asked;
  }

  test::TinyModel model_{{1, 1, 1, -1, -1, -1}, {0, 0}, 2};
  SegmentationNetwork network_{light_is_sky()};
};

TEST_F(Views, OneCoversAnOrdinaryLensAtAnyAttitude) {
  EXPECT_EQ(ViewLabeller({}, network_, mounted(pinhole(), 0, 0, 0), kUp).view_count(), 1);
  EXPECT_EQ(labelled_share(mounted(pinhole(), 0, 0, 0), -90, 90), 1);
  EXPECT_EQ(labelled_share(mounted(pinhole(), 30, -10, 180), -90, 90), 1);
  EXPECT_GT(labelled_share(mounted(pinhole(), 0, -90, 0), -90, 90), 0.999);
}

TEST_F(Views, AFewCoverAFisheyesHorizonAtAnyAttitude) {
  EXPECT_GT(labelled_share(mounted(fisheye(), 0, 0, 0), -49, 24), 0.999);
  EXPECT_GT(labelled_share(mounted(fisheye(), 90, -35, 10), -49, 24), 0.995);
  EXPECT_GT(labelled_share(mounted(fisheye(), 180, -10, 90), -49, 24), 0.995);
}

TEST_F(Views, OnlyLabelledOnesAnswer) {
  const RigCamera camera = mounted(fisheye(), 0, 0, 0);
  ViewLabeller labeller({}, network_, camera, kUp);
  const GreyImage image(960, 600, 255);
  const Vec3f left(0, 1, 0);  // At 90 degrees to the axis.
  EXPECT_EQ(labeller.view_towards(left), 0);
  EXPECT_EQ(labeller.view_towards(-left), labeller.view_count() - 1);
  EXPECT_EQ(labeller.probabilities_along(left), kNothingKnown);

  Label label = Label::kUnknown;
  EXPECT_TRUE(test::allocates_nothing([&] {
    labeller.label(image.view(), 0);
    label = labeller.label_along(left);
  }));
  EXPECT_EQ(label, Label::kSky);
  for (const Vec3f& elsewhere : {Vec3f(-left), Vec3f(-1, 0.5F, 0), Vec3f(0, 0, 0), Vec3f(NAN, 1, 0)}) {
    EXPECT_EQ(labeller.label_along(elsewhere), Label::kUnknown);
  }
  for (const Vec2f& outside : {Vec2f(-5, 300), Vec2f(100, 1e9F), Vec2f(NAN, 0)}) {
    EXPECT_EQ(labeller.label_at(outside), Label::kUnknown);
  }

  labeller.forget();
  EXPECT_EQ(labeller.label_along(left), Label::kUnknown);
  EXPECT_FALSE(labeller.label(GreyImage(96, 60).view(), 0));
}

TEST_F(Views, MaskedPixelsAreUnknown) {
  RigCamera camera = mounted(pinhole(), 0, 0, 0);
  camera.mask = GreyImage(1241, 376);
  EXPECT_THROW(ViewLabeller({}, network_, camera, kUp), InputError);
  for (int y = 0; y < 376; ++y) {
    for (int x = 0; x < 1241; ++x) camera.mask(x, y) = y < 300 || x < 400;
  }
  ViewLabeller labeller({}, network_, camera, kUp);
  ASSERT_TRUE(labeller.label(GreyImage(1241, 376).view(), 0));
  EXPECT_EQ(labeller.label_at({600, 290}), Label::kRoad);
  EXPECT_EQ(labeller.label_at({600, 310}), Label::kUnknown);
}

TEST(UprightView, DrawsThingsWhereTheyAreAndDoesNotAlias) {
  const Camera camera(PinholeLens{{400, 400, 127.5, 127.5}, {}}, 256, 256);
  const UprightView view(camera, {rotation_exp({0, 0.05, 0.3}), {0.01, 0}, 110, 32, 32});
  GreyImage ramp(256, 256);
  GreyImage stripes(256, 256);
  for (int y = 0; y < 256; ++y) {
    for (int x = 0; x < 256; ++x) {
      ramp(x, y) = x;
      stripes(x, y) = x % 2 * 200;
    }
  }
  GreyImage places(32, 32);
  GreyImage greys(32, 32);
  view.draw(ramp.view(), places.view());
  view.draw(stripes.view(), greys.view());
  for (int y = 0; y < 32; ++y) {
    for (int x = 0; x < 32; ++x) {
      ASSERT_NEAR(places(x, y), camera.project(view.ray((x + 0.5) / 32, (y + 0.5) / 32))->x(), 0.55);
      ASSERT_NEAR(greys(x, y), 100, 15);
    }
  }
}

}  // namespace
}  // namespace omnibody

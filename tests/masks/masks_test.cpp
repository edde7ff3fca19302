#include <gtest/gtest.h>

#include "omnibody/masks/view_segmenter.hpp"
#include "omnibody/stereo/depth_estimator.hpp"
#include "stereo/texture.hpp"
#include "support/allocations.hpp"

namespace omnibody::test {
namespace {

constexpr int kWidth = 160;
constexpr int kHeight = 100;

ClassProbabilities leaning(Label to, Label from, float share) {
  ClassProbabilities p{};
  p[static_cast<int>(to)] = share;
  p[static_cast<int>(from)] = 1 - share;
  return p;
}

TEST(BilateralGrid, SpreadsAPixelByTheBinomialKernel) {
  BilateralGrid grid(kWidth, kHeight, 2, 1);
  grid.clear(kWidth, kHeight);
  *grid.cell(20, 20, 100) = 1;
  *grid.cell(kWidth - 1, kHeight - 1, 255) = 1;
  grid.blur();
  EXPECT_EQ(*grid.cell(20, 20, 100), 8);
  EXPECT_EQ(*grid.cell(24, 20, 100), 4);
  EXPECT_EQ(*grid.cell(16, 24, 116), 1);
  EXPECT_EQ(*grid.cell(20, 20, 132), 0);
  EXPECT_EQ(*grid.cell(kWidth - 1, kHeight - 1, 255), 8);
  EXPECT_EQ(*grid.cell(0, kHeight - 1, 0), 0);
}

/// A bright car on the right of a dark road, with one pixel in five mistaken in both layers.
int mistakes(const JointCrf::Config& config, bool of_motion) {
  Random random(1);
  const GreyImage grey = painted(kWidth, kHeight, [](int x, int) { return x < 83 ? 50 : 200; });
  const GreyImage flow(kWidth, kHeight);
  Image<ClassProbabilities> classes(kWidth, kHeight);
  Image<float> motion(kWidth, kHeight), moving(kWidth, kHeight);
  Image<Label> labels(kWidth, kHeight);
  for (int y = 0; y < kHeight; ++y) {
    for (int x = 0; x < kWidth; ++x) {
      const auto vote = [&] { return (x < 83 ? -1.0F : 1.0F) * (random.uniform() < 0.2 ? -0.2F : 1.0F); };
      classes(x, y) = leaning(Label::kVehicle, Label::kRoad, 0.5F + 0.4F * vote());
      motion(x, y) = 2 * vote();
    }
  }
  JointCrf(config, kWidth, kHeight)
      .step({grey.view(), classes.view(), motion.view(), flow.view()}, labels.view(), moving.view());
  int count = 0;
  for (int y = 0; y < kHeight; ++y) {
    for (int x = 0; x < kWidth; ++x)
      count += (of_motion ? moving(x, y) > 0.5F : labels(x, y) == Label::kVehicle) != (x >= 83);
  }
  return count;
}

TEST(JointCrf, EachPartMendsItsLayerAndCanBeTurnedOff) {
  const int raw_labels = mistakes({false, false, 0}, false);
  const int raw_motion = mistakes({false, false, 0}, true);
  EXPECT_NEAR(raw_labels, kWidth * kHeight / 5.0, 200);
  EXPECT_LT(mistakes({true, false, 0}, false), raw_labels / 50);
  EXPECT_EQ(mistakes({true, false, 0}, true), raw_motion);
  EXPECT_LT(mistakes({false, true, 0}, true), raw_motion / 50);
  EXPECT_LT(mistakes({false, false, 1}, false), 0.8 * raw_labels);
  EXPECT_LT(mistakes({false, false, 1}, true), 0.8 * raw_motion);
}

/// A camera 1.5 m above a road drives towards a wall under a blank sky. One car crosses and one is parked.
class Street : public testing::Test {
 protected:
  static constexpr double kSeconds = 0.1;
  enum Thing { kSky, kWorld, kCar };
  struct Hit {
    Thing thing = kSky;
    double range = 1e9;
    double grey = 220;
  };

  Street() {
    now_.build(image(0).view());
    then_.build(image(-kSeconds).view());
    for (int y = 0; y < kHeight; ++y) {
      for (int x = 0; x < kWidth; ++x) {
        const Hit found = hit(x, y, 0);
        surfaces_(x, y) = {found.thing == kSky ? Surface::kUnknown : static_cast<float>(1 / found.range), 0.002F};
      }
    }
  }

  Hit hit(int x, int y, double time) const {
    const Vec3 origin = ego_velocity_ * time;
    const Vec3 ray = view_.rays(x, y).cast<double>();
    Hit best;
    const auto meet = [&](Box box, const Vec3& velocity, Thing thing) {
      box.centre += velocity * time;
      const auto span = box.crossing(origin, ray);
      if (!span || span->entry > best.range) return;
      const Vec3 point = box.local(origin + span->entry * ray) * (box.size.x() > 10 ? 1.3 : 4.1);
      best = {thing, span->entry, texture(point.x(), point.y(), point.z())};
    };
    meet({{0, 2, 0}, Mat3::Identity(), {200, 1, 200}}, Vec3::Zero(), kWorld);
    meet({{0, 0, 20}, Mat3::Identity(), {200, 8, 1}}, Vec3::Zero(), kWorld);
    meet({{-4, 0.75, 9}, axes_, {4, 1.8, 1.5}}, Vec3::Zero(), kWorld);
    meet(car_.box, car_.velocity, kCar);
    return best;
  }
  GreyImage image(double time) const {
    return painted(kWidth, kHeight, [&](int x, int y) { return hit(x, y, time).grey; });
  }

  ViewScene scene(bool simultaneous) const {
    return {&view_, surfaces_.view(), simultaneous, {-Vec3::UnitY(), 1.5, true}, {}, {}};
  }
  EarlierView earlier() const { return {&now_, &then_, 0, {Mat3::Identity(), ego_velocity_ * kSeconds}, kSeconds}; }
  EarlierView no_earlier() const { return {&now_, nullptr, 0, {}, 0}; }

  /// Intersection over the union, or over the car alone.
  double overlap(GreyView mask, bool over_union = true) const {
    double both = 0, either = 0;
    for (int y = 0; y < kHeight; ++y) {
      for (int x = 0; x < kWidth; ++x) {
        const bool car = hit(x, y, 0).thing == kCar;
        both += car && mask(x, y) != 0;
        either += car || (over_union && mask(x, y) != 0);
      }
    }
    return both / either;
  }

  const CameraRays view_{Camera(PinholeLens{{110, 110, 79.5, 49.5}, {}}, kWidth, kHeight), 0};
  const Mat3 axes_ = upright_axes(Vec3::UnitX(), -Vec3::UnitY());
  const Vec3 ego_velocity_{0, 0, 3};
  const Mover car_{7, {{2.5, 0.75, 8}, axes_, {4, 1.8, 1.5}}, {-3, 0, 0}};
  Pyramid now_{kWidth, kHeight, 3}, then_{kWidth, kHeight, 3};
  Image<Surface> surfaces_{kWidth, kHeight};
  ViewSegmenter segmenter_{{}, kWidth, kHeight};
};

TEST_F(Street, FlowAloneFindsAnUntrackedMover) {
  Segmentation result;
  EXPECT_TRUE(allocates_nothing([&] { result = segmenter_.step(scene(true), earlier(), {}); }));
  EXPECT_GT(overlap(result.movers), 0.6);
  EXPECT_EQ(result.movers(115, 62), kUntrackedMover);
  EXPECT_TRUE(result.labels.empty());
}

TEST_F(Street, ARoughBoxIsEnoughAndWrongLabelsDoNoHarm) {
  Mover rough = car_;
  rough.box.centre += Vec3(0.6, 0, 0.2);
  ViewScene tracked = scene(true);
  tracked.movers = {&rough, 1};
  for (const Label wrong : {Label::kRoad, Label::kPedestrian}) {
    const Image<ClassProbabilities> classes(kWidth, kHeight, leaning(wrong, Label::kSky, 0.99F));
    const Segmentation result = segmenter_.step(tracked, earlier(), classes.view());
    EXPECT_GT(overlap(result.movers), 0.8);
    EXPECT_GT(overlap(result.withheld, false), 0.99);
    EXPECT_EQ(result.withheld(115, 62), 1);
  }
}

TEST_F(Street, DepthFromTwoTimesGivesAMoverNoShape) {
  ViewScene tracked = scene(false);
  tracked.movers = {&car_, 1};
  const Segmentation result = segmenter_.step(tracked, earlier(), {});
  EXPECT_GT(overlap(result.movers), 0.7);
  EXPECT_EQ(result.movers(115, 62), 1);
  EXPECT_EQ(result.withheld(115, 62), kUntrackedMover);
  EXPECT_EQ(overlap(result.withheld, false), 1);
}

TEST_F(Street, MobilePointsGrowIntoTheirObjectUnlessOutvoted) {
  std::vector<Seed> seeds;
  for (const double x : {1.5, 2.0, 2.5, 3.0}) seeds.push_back({{x, 0.6, 7.1}, true});
  const auto grown = [&](Label label) {
    ViewScene seeded = scene(true);
    seeded.seeds = seeds;
    const Image<ClassProbabilities> classes(kWidth, kHeight, leaning(label, Label::kSky, 0.9F));
    return overlap(segmenter_.step(seeded, no_earlier(), classes.view()).movers);
  };
  EXPECT_GT(grown(Label::kVehicle), 0.7);
  EXPECT_EQ(grown(Label::kVegetation), 0);
  for (const double x : {1.7, 2.2, 2.7}) seeds.push_back({{x, 0.6, 7.1}, false});
  EXPECT_EQ(grown(Label::kVehicle), 0);
}

TEST_F(Street, TheSkyIsOpenAndWhatTravelsAlongIsNotTheWorld) {
  surfaces_(80, 95) = {0, 0};
  const GreyView verdicts = segmenter_.step(scene(false), no_earlier(), {}).verdicts;
  EXPECT_EQ(verdicts(80, 10), kOpenSky);
  EXPECT_EQ(verdicts(80, 40), kAsMeasured);
  EXPECT_EQ(verdicts(80, 94), kAsMeasured);
  EXPECT_EQ(verdicts(80, 95), kNotTheWorld);
}

}  // namespace
}  // namespace omnibody::test

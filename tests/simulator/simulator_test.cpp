#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <set>
#include <thread>

#include <gtest/gtest.h>

#include "omnibody/platform/error.hpp"
#include "omnibody/recording/open.hpp"
#include "omnibody/simulator/simulation.hpp"

namespace omnibody {
namespace {

namespace fs = std::filesystem;

/// Five sets a second, so that set 5 is at one second.
SimulationOptions small(const std::string& scenario, std::uint64_t seed = 1, double scale = 0.25) {
  return {.scenario = scenario, .seed = seed, .scale = scale, .rate_hz = 5};
}

GreyImage image_of(Recording& recording, std::size_t set, int camera) {
  GreyImage image(recording.rig()[camera].model.width(), recording.rig()[camera].model.height());
  EXPECT_EQ(recording.read(set, camera, image.view()), std::nullopt);
  return image;
}

template <typename Pixel>
std::vector<Pixel> pixels_of(const Image<Pixel>& image) {
  return {image.view().data, image.view().data + image.width() * image.height()};
}

double quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values.at(static_cast<std::size_t>(share * static_cast<double>(values.size() - 1)));
}

template <typename Value>
double bilinear(const Vec2& at, const Value& value) {
  const int x = static_cast<int>(at.x());
  const int y = static_cast<int>(at.y());
  return std::lerp(std::lerp(value(x, y), value(x + 1, y), at.x() - x),
                   std::lerp(value(x, y + 1), value(x + 1, y + 1), at.x() - x), at.y() - y);
}

/// One camera at one set.
struct Shot {
  Shot(const Simulation& simulation, std::size_t set, int camera)
      : model(simulation.rig()[camera].model),
        T_world_camera(simulation.T_world_body(set) * simulation.rig()[camera].T_body_camera),
        truth(simulation.truth_image(set, camera)) {}

  Vec3 point(int x, int y) const { return T_world_camera * Vec3(truth(x, y).range * *model.unproject(Vec2(x, y))); }
  std::optional<Vec2> pixel(const Vec3& point) const {
    const auto at = model.project(T_world_camera.inverse() * point);
    return at && model.contains(*at, 2) ? at : std::nullopt;
  }
  bool is_near_and_static(int x, int y) const {
    return truth(x, y).mover == TruthPixel::kStatic && truth(x, y).range < 25;
  }
  /// Away from the lens circle, the vehicle and outlines, where a pixel mixes things that move differently.
  bool is_clear(int x, int y) const {
    if (!model.contains(Vec2(x, y), 3)) return false;
    for (int i = 0; i < 49; ++i) {
      const TruthPixel& other = truth(x + i % 7 - 3, y + i / 7 - 3);
      if (other.mover != TruthPixel::kStatic || std::abs(other.range / truth(x, y).range - 1) > 0.2) return false;
    }
    return true;
  }

  Camera model;
  Pose T_world_camera;
  Image<TruthPixel> truth;
};

int count_label(const Simulation& simulation, std::size_t set, int camera, Label label) {
  return static_cast<int>(
      std::ranges::count(pixels_of(simulation.truth_image(set, camera)), label, &TruthPixel::label));
}

double speed_at(const Simulation& simulation, std::size_t set) {
  return (simulation.T_world_body(set + 1).translation - simulation.T_world_body(set).translation).norm() /
         to_seconds(simulation.stamp_ns(set + 1) - simulation.stamp_ns(set));
}

Vec3 in_body(const Simulation& simulation, std::size_t set, int index = 0) {
  return simulation.T_world_body(set).inverse() * simulation.objects(set).at(index).centre;
}

TEST(Simulator, MoversPixelsLieInTheirTruthBoxes) {
  for (const char* scenario : {"exchange", "crossing", "cyclist", "truck"}) {
    const Simulation simulation(small(scenario));
    const std::vector<TruthObject> objects = simulation.objects(5);
    std::map<int, int> most;
    for (int camera = 0; camera < 4; ++camera) {
      const Shot shot(simulation, 5, camera);
      for (const TruthObject& object : objects) {
        int count = 0;
        for (int y = 0; y < shot.truth.height(); ++y) {
          for (int x = 0; x < shot.truth.width(); ++x) {
            if (shot.truth(x, y).mover != object.id) continue;
            ++count;
            const Vec3 local = object.R_world_object.transpose() * (shot.point(x, y) - object.centre);
            ASSERT_LT((local.cwiseAbs() - object.size / 2).maxCoeff(), 0.03) << scenario;
            ASSERT_EQ(shot.truth(x, y).label, object.label);
          }
        }
        most[object.id] = std::max(most[object.id], count);
      }
    }
    EXPECT_GT(most[0], 50) << scenario;
    for (const TruthObject& object : objects) EXPECT_NEAR(object.pixels, most[object.id], 3) << scenario;
  }
}

TEST(Simulator, RangesAgreeBetweenCamerasAndSets) {
  const Simulation simulation(small("street"));
  const Shot from(simulation, 18, 1);
  for (const Shot& to : {Shot(simulation, 18, 0), Shot(simulation, 18, 2), Shot(simulation, 20, 3)}) {
    std::vector<double> errors;
    for (int y = 0; y < from.truth.height(); y += 3) {
      for (int x = 0; x < from.truth.width(); x += 3) {
        const auto at = from.is_near_and_static(x, y) ? to.pixel(from.point(x, y)) : std::nullopt;
        if (!at || !to.is_near_and_static(static_cast<int>(at->x()), static_cast<int>(at->y()))) continue;
        const double inverse = bilinear(*at, [&](int u, int v) { return 1.0 / to.truth(u, v).range; });
        errors.push_back(std::abs(inverse * (from.point(x, y) - to.T_world_camera.translation).norm() - 1));
      }
    }
    ASSERT_GT(errors.size(), 500U);
    EXPECT_LT(quantile(errors, 0.75), 1e-4);  // The rest are hidden from one of the two.
  }
}

/// The shift that best aligns one image with another, beyond where the truth sends each pixel, and what is left.
std::pair<double, double> misalignment(Simulation& simulation, int first, int second, std::size_t second_set) {
  const Shot from(simulation, 0, first);
  const Shot to(simulation, second_set, second);
  const GreyImage a = image_of(simulation, 0, first);
  const GreyImage b = image_of(simulation, second_set, second);
  const auto grey = [&](const Vec2& at) { return bilinear(at, [&](int u, int v) { return 1.0 * b(u, v); }); };
  Mat3 normal = Mat3::Zero();
  Vec3 right = Vec3::Zero();
  std::vector<double> differences;
  for (int y = 0; y < a.height(); y += 2) {
    for (int x = 0; x < a.width(); x += 2) {
      const auto at = from.is_near_and_static(x, y) ? to.pixel(from.point(x, y)) : std::nullopt;
      if (!at || !from.is_clear(x, y) || !to.is_clear(static_cast<int>(at->x()), static_cast<int>(at->y()))) continue;
      const double range = (from.point(x, y) - to.T_world_camera.translation).norm();
      if (std::abs(to.truth(static_cast<int>(at->x()), static_cast<int>(at->y())).range / range - 1) > 0.05) continue;
      const Vec3 row((grey(*at + Vec2(1, 0)) - grey(*at - Vec2(1, 0))) / 2,
                     (grey(*at + Vec2(0, 1)) - grey(*at - Vec2(0, 1))) / 2, grey(*at));
      normal += row * row.transpose();
      right += row * a(x, y);
      differences.push_back(std::abs(a(x, y) - grey(*at)));
    }
  }
  return {(normal.inverse() * right).head<2>().norm(), quantile(differences, 0.9)};
}

TEST(Simulator, ImagesMoveAsTheTruthSays) {
  Simulation simulation({.scenario = "street", .scale = 0.25, .noise = 0});
  for (int camera = 0; camera < 4; ++camera) {
    const auto [shift_px, difference] = misalignment(simulation, camera, camera, 1);
    RecordProperty("shift_px_" + std::to_string(camera), std::to_string(shift_px));
    EXPECT_LT(shift_px, 0.03) << camera;
    EXPECT_LT(difference, 8) << camera;  // Vignetting and the change of resolution leave a few grey levels.
  }
  EXPECT_LT(misalignment(simulation, 1, 2, 0).first, 0.15);
}

TEST(Simulator, GivesTheSameBytesInAnyOrderThreadAndLength) {
  Simulation first(small("overtaking"));
  SimulationOptions options = small("overtaking");
  options.frames = 5000;
  Simulation longer(options);
  std::array<GreyImage, 4> images;
  {
    std::array<std::jthread, 4> threads;
    for (int i = 0; i < 4; ++i) threads[i] = std::jthread([&, i] { images[i] = image_of(longer, 9 - i, i / 2); });
  }
  for (int i = 0; i < 4; ++i) EXPECT_TRUE(pixels_of(images[i]) == pixels_of(image_of(first, 9 - i, i / 2)));
  Simulation other(small("overtaking", 2));
  EXPECT_FALSE(pixels_of(images[0]) == pixels_of(image_of(other, 9, 0)));

  EXPECT_GT(longer.T_world_body(4999).translation.norm(), 6000);
  EXPECT_GT(count_label(longer, 4999, 0, Label::kBuilding), 10000);
  EXPECT_FALSE(longer.objects(4999).empty());
}

TEST(Simulator, NoiseHasTheStatedDeviation) {
  Simulation clean({.scenario = "street", .scale = 0.1, .noise = 0});
  Simulation noisy({.scenario = "street", .scale = 0.1, .noise = 4});
  const auto a = pixels_of(image_of(clean, 0, 0));
  const auto b = pixels_of(image_of(noisy, 0, 0));
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += square(a[i] - b[i]);
  EXPECT_NEAR(std::sqrt(sum / static_cast<double>(a.size())), 4, 0.15);
}

TEST(Simulator, MountsARigWhoseBodyIsACamera) {
  // The second lens turns back inside its image, and neither size is a whole number of tiles.
  const Camera plain(PinholeLens{{180, 180, 155, 46}, {}}, 311, 93);
  const Camera barrel(PinholeLens{{180, 180, 155, 46}, {.k1 = -0.3}}, 311, 93);
  const Rig rig{{{"left", plain, {}, {}}, {"right", barrel, {Mat3::Identity(), {0.54, 0, 0}}, {}}}};
  Simulation simulation({.scenario = "lead-car", .rig = rig});
  EXPECT_GT(simulation.T_world_body(25).translation.z(), 6);
  for (int camera = 0; camera < 2; ++camera) {
    const Shot shot(simulation, 0, camera);
    EXPECT_EQ(shot.truth(155, 0).label, Label::kSky);
    EXPECT_EQ(shot.truth(155, 92).label, Label::kRoad);
    EXPECT_NEAR(shot.point(155, 92).y(), 1.65, 0.05);
  }
  EXPECT_EQ(simulation.truth_image(0, 1)(0, 0).label, Label::kUnknown);
  const double shift_px = misalignment(simulation, 0, 1, 0).first;
  RecordProperty("shift_px", std::to_string(shift_px));
  EXPECT_LT(shift_px, 0.1);
}

TEST(Simulator, WrittenRecordingOpensAgain) {
  const fs::path folder = fs::path(testing::TempDir()) / ("omnibody_simulator_" + std::to_string(getpid()));
  SimulationOptions options = small("lead-car", 1, 0.125);
  options.frames = 3;
  Simulation simulation(options);
  write_recording(simulation, folder);
  const auto recording = open_recording(folder);
  ASSERT_EQ(recording->size(), 3U);
  ASSERT_EQ(recording->rig().size(), 4);
  EXPECT_EQ(recording->stamp_ns(2), simulation.stamp_ns(2));
  for (int camera = 0; camera < 4; ++camera) {
    EXPECT_TRUE(pixels_of(image_of(*recording, 2, camera)) == pixels_of(image_of(simulation, 2, camera)));
    EXPECT_LT(recording->rig()[camera].T_body_camera.step_to(simulation.rig()[camera].T_body_camera).norm(), 1e-6);
  }
  std::ifstream trajectory(folder / "truth/trajectory.tum");
  std::array<double, 24> numbers{};
  for (double& number : numbers) trajectory >> number;
  EXPECT_NEAR(numbers[16] - numbers[0], 0.4, 1e-6);
  EXPECT_NEAR(numbers[17], simulation.T_world_body(2).translation.x(), 1e-6);
  EXPECT_GT(fs::file_size(folder / "truth/surface.ply"), 100'000U);
  EXPECT_THROW(write_truth(simulation, folder / "rig.yaml"), InputError);
  fs::remove_all(folder);
}

TEST(Simulator, SurfaceLeavesOutMoversAndTheVehicle) {
  SimulationOptions options = small("lead-car", 1, 0.125);
  options.frames = 4;
  const Simulation simulation(options);
  int road = 0;
  for (const Vec3f& point : simulation.surface()) {
    if (std::abs(point.y()) > 1.5) continue;
    ASSERT_LT(std::abs(point.z()), 0.2);
    ++road;
  }
  EXPECT_GT(road, 1000);
}

TEST(Simulator, RefusesBadOptions) {
  EXPECT_THROW(Simulation({.scenario = "motorway"}), InputError);
  EXPECT_THROW(Simulation({.scenario = "street", .rig = Rig{}}), InputError);
  EXPECT_THROW(Simulation({.scenario = "street", .scale = 0}), InputError);
  EXPECT_THROW(Simulation({.scenario = "street", .frames = 0}), InputError);
  EXPECT_THROW(Simulation({.scenario = "street", .rate_hz = std::nan("")}), InputError);
  EXPECT_THROW(Simulation({.scenario = "street", .noise = -1}), InputError);
}

class Scenario : public testing::TestWithParam<std::uint64_t> {
 protected:
  static Simulation simulate(const char* name, double scale = 0.125) {
    return Simulation(small(name, GetParam(), scale));
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Scenario, testing::Values(1, 2));

TEST_P(Scenario, StreetTurnsARightAngle) {
  const Simulation simulation = simulate("street");
  EXPECT_NEAR(degrees(rotation_log(simulation.T_world_body(simulation.size() - 1).rotation).norm()), 90, 2);
  for (std::size_t set = 0; set + 1 < simulation.size(); ++set) {
    EXPECT_TRUE(simulation.objects(set).empty());
    const Vec6 step = simulation.T_world_body(set).step_to(simulation.T_world_body(set + 1));
    EXPECT_LT(std::abs(step[0] * step[5]) * 25, 4) << "sideways acceleration";
    EXPECT_LT(std::abs(step[1]), 0.1 * step[0]) << "skid";
  }
}

TEST_P(Scenario, LeadCarChangesItsGapAndSameSpeedKeepsIt) {
  const auto spread = [](const Simulation& simulation) {
    std::set<double> gaps;
    for (std::size_t set = 0; set < simulation.size(); set += 4) {
      EXPECT_TRUE(simulation.objects(set).at(0).visible);
      gaps.insert(in_body(simulation, set).x());
    }
    return *gaps.rbegin() - *gaps.begin();
  };
  EXPECT_GT(spread(simulate("lead-car", 0.25)), 1);
  EXPECT_LT(spread(simulate("same-speed", 0.25)), 0.05);
}

TEST_P(Scenario, PedestrianCrossesAhead) {
  const Simulation simulation = simulate("crossing", 0.25);
  EXPECT_LT(in_body(simulation, 0).y() * in_body(simulation, 18).y(), -3);
  EXPECT_GT(in_body(simulation, 18).x(), 4);
  EXPECT_EQ(simulation.objects(12).at(0).label, Label::kPedestrian);
  EXPECT_TRUE(simulation.objects(12).at(0).visible);
}

TEST_P(Scenario, CyclistIsPassedOnTheRight) {
  const Simulation simulation = simulate("cyclist");
  EXPECT_GT(in_body(simulation, 0).x(), 10);
  EXPECT_LT(in_body(simulation, 24).x(), 3.5);
  EXPECT_LT(in_body(simulation, 24).y(), -1.8);
  EXPECT_EQ(simulation.objects(0).at(0).label, Label::kCyclist);
}

TEST_P(Scenario, CarOvertakesFromBehind) {
  const Simulation simulation = simulate("overtaking");
  EXPECT_LT(in_body(simulation, 0).x(), -4);
  EXPECT_GT(in_body(simulation, 24).x(), 8);
  EXPECT_FALSE(simulation.objects(0).at(1).visible) << "the next car is far behind";
}

TEST_P(Scenario, BothStopAndGo) {
  const Simulation simulation = simulate("stop-and-go");
  EXPECT_GT(speed_at(simulation, 0), 3);
  EXPECT_LT(speed_at(simulation, 17), 1e-6);
  EXPECT_LT(simulation.objects(17).at(0).velocity.norm(), 1e-6);
  EXPECT_TRUE(simulation.objects(17).at(0).visible);
  EXPECT_GT(speed_at(simulation, 28), 1);
}

TEST_P(Scenario, TrucksAreMostOfWhatIsSeen) {
  const Simulation simulation = simulate("truck");
  for (int camera = 0; camera < 3; ++camera) {
    const auto pixels = pixels_of(simulation.truth_image(22, camera));
    const auto moving = std::ranges::count_if(pixels, [](const TruthPixel& pixel) { return pixel.mover >= 0; });
    const auto standing = std::ranges::count_if(pixels, [](const TruthPixel& pixel) {
      return pixel.mover == TruthPixel::kStatic && std::isfinite(pixel.range) && pixel.label != Label::kRoad;
    });
    EXPECT_GT(moving, 2 * standing) << camera;
  }
  for (const TruthObject& truck : simulation.objects(22)) EXPECT_GT(truck.velocity.norm(), 2.5);
}

TEST_P(Scenario, RailingsLineBothSides) {
  const Simulation simulation = simulate("railings");
  EXPECT_TRUE(simulation.objects(15).empty());
  for (const int camera : {2, 3}) EXPECT_GT(count_label(simulation, 15, camera, Label::kFence), 100);
  EXPECT_GT(count_label(simulation, 15, 0, Label::kSign), 10);
}

TEST_P(Scenario, ShadowsMoveWithoutAMover) {
  Simulation simulation = simulate("shadows");
  EXPECT_TRUE(simulation.objects(0).empty());
  const Shot from(simulation, 0, 2);
  const Shot to(simulation, 1, 2);
  const GreyImage a = image_of(simulation, 0, 2);
  const GreyImage b = image_of(simulation, 1, 2);
  int changed = 0;
  for (int y = 0; y < a.height(); ++y) {
    for (int x = 0; x < a.width(); ++x) {
      const bool near_road = from.truth(x, y).label == Label::kRoad && from.truth(x, y).range < 5;
      if (const auto at = near_road ? to.pixel(from.point(x, y)) : std::nullopt) {
        const Eigen::Vector2i pixel = at->array().round().cast<int>();
        changed +=
            to.truth(pixel.x(), pixel.y()).label == Label::kRoad && std::abs(a(x, y) - b(pixel.x(), pixel.y())) > 25;
      }
    }
  }
  EXPECT_GT(changed, 250);
}

TEST_P(Scenario, OneCarEntersWhereTheOtherLeft) {
  const Simulation simulation = simulate("exchange", 0.5);
  std::size_t left = 0;
  while (simulation.objects(left).at(0).visible) ++left;
  std::size_t entered = 0;
  while (entered < simulation.size() && !simulation.objects(entered).at(1).visible) ++entered;
  EXPECT_GE(left, 5U);
  EXPECT_NEAR(static_cast<double>(entered), static_cast<double>(left), 4);
  EXPECT_LT((simulation.objects(left)[0].centre - simulation.objects(entered)[1].centre).norm(), 6);
  EXPECT_LT(simulation.objects(simulation.size() - 1).at(1).velocity.x(), -4);
}

}  // namespace
}  // namespace omnibody

#pragma once

#include "scene.hpp"

namespace omnibody::simulator {

enum class Kind { kCar, kTruck, kPedestrian, kCyclist, kShadow };

/// Something that can move. Its frame has x forward, from the ground under the centre of its box.
struct Figure {
  Kind kind = Kind::kCar;
  Vec3 size = Vec3::Zero();
  std::uint64_t seed = 0;
};

Figure random_figure(Kind kind, Random& random);
Label label_of(Kind kind);

/// `time_s` swings the limbs.
void add_figure(Scene& scene, const Figure& figure, const Pose& T_town_figure, int mover = TruthPixel::kStatic,
                double time_s = 0);

/// From the rear axle, which is the origin of the vehicle's frame.
inline constexpr double kOwnBumperX = 3.55;

void add_own_vehicle(Scene& scene, const Pose& T_town_vehicle);

}  // namespace omnibody::simulator

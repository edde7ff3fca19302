#include "mounting.hpp"

#include <algorithm>

#include "omnibody/simulator/simulation.hpp"

namespace omnibody {
namespace {

/// A camera on the vehicle: turned left by the yaw, then down by the pitch, then about its axis.
Pose aimed(const Vec3& position, double yaw_deg, double pitch_deg, double roll_deg) {
  Mat3 forward;
  forward << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  return {rotation_exp({0, 0, radians(yaw_deg)}) * rotation_exp({0, radians(pitch_deg), 0}) *
              rotation_exp({radians(roll_deg), 0, 0}) * forward,
          position};
}

Camera unified(double xi, double focal, double cx, double cy, const RadialTangential& distortion) {
  return {UnifiedLens{{focal, focal, cx, cy}, xi, distortion}, 1920, 1200};
}

}  // namespace

Rig paper_rig() {
  return {{
      {"windscreen",
       unified(0, 1150, 958.2, 597.6, {-0.06, 0.02, 2e-4, -3e-4}),
       aimed({1.9, 0.02, 1.56}, 0.4, 3, 0.3),
       {}},
      {"grille",
       unified(1.7, 1610, 961.6, 593.4, {-0.08, 0.12, 4e-4, 2e-4}),
       aimed({3.62, -0.01, 0.62}, -0.6, 4, -0.5),
       {}},
      {"left",
       unified(1.65, 1575, 959.5, 606.5, {-0.07, 0.1, -3e-4, 3e-4}),
       aimed({1.45, 0.78, 1.55}, 89.2, 9, 0.7),
       {}},
      {"right",
       unified(1.74, 1632, 953.6, 600.3, {-0.09, 0.13, 2e-4, -4e-4}),
       aimed({1.46, -0.78, 1.55}, -90.5, 10, -0.4),
       {}},
  }};
}

namespace simulator {

Pose mount(const Rig& rig) {
  constexpr double kMinHeight = 0.3;
  const auto stands_on_the_ground = [](const RigCamera& camera) {
    return camera.T_body_camera.translation.z() >= kMinHeight && camera.T_body_camera.rotation(2, 1) < 0.1;
  };
  const bool upright = rig[0].T_body_camera.rotation(2, 1) < -0.5;
  if (upright && std::ranges::all_of(rig.cameras, stands_on_the_ground)) return {};

  // The body frame says nothing about the vehicle. Camera 0 goes above the windscreen and looks ahead.
  Pose T_vehicle_body = aimed({1.9, 0, 1.65}, 0, 0, 0) * rig[0].T_body_camera.inverse();
  double lift = 0;
  for (const RigCamera& camera : rig.cameras) {
    lift = std::max(lift, kMinHeight - (T_vehicle_body * camera.T_body_camera.translation).z());
  }
  T_vehicle_body.translation.z() += lift;
  return T_vehicle_body;
}

Rig scaled(Rig rig, double factor) {
  if (factor == 1) return rig;
  for (RigCamera& camera : rig.cameras) {
    camera.model = camera.model.scaled(factor);
    if (camera.mask.empty()) continue;
    GreyImage mask(camera.model.width(), camera.model.height());
    for (int y = 0; y < mask.height(); ++y) {
      for (int x = 0; x < mask.width(); ++x) {
        mask(x, y) = camera.mask((2 * x + 1) * camera.mask.width() / (2 * mask.width()),
                                 (2 * y + 1) * camera.mask.height() / (2 * mask.height()));
      }
    }
    camera.mask = std::move(mask);
  }
  return rig;
}

}  // namespace simulator
}  // namespace omnibody

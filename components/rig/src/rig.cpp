#include "omnibody/rig/rig.hpp"

namespace omnibody {

Vec3 nominal_up(const Rig& rig) noexcept {
  constexpr double kMinMeanLength = 0.25;
  if (rig.cameras.empty()) return -Vec3::UnitY();
  Vec3 sum = Vec3::Zero();
  for (const RigCamera& camera : rig.cameras) sum -= camera.T_body_camera.rotation.col(1);
  if (sum.norm() < kMinMeanLength * rig.size()) return -rig[0].T_body_camera.rotation.col(1);
  return sum.normalized();
}

}  // namespace omnibody

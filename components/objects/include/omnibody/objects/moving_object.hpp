#pragma once

#include <cstdint>

#include "omnibody/geometry/algebra.hpp"
#include "omnibody/platform/label.hpp"

namespace omnibody {

/// A confirmed moving object in one frame set, in the world frame.
struct MovingObject {
  std::uint64_t id = 0;
  Label label = Label::kUnknown;
  Vec3 centre = Vec3::Zero();
  Vec3 velocity = Vec3::Zero();
  Vec3 size = Vec3::Zero();  ///< Length, width, height.
  double yaw = 0;            ///< About the up direction, from the vehicle's heading in the first set.
};

}  // namespace omnibody

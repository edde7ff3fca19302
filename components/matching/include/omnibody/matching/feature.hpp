#pragma once

#include "omnibody/features/descriptor.hpp"
#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// A keypoint that was picked in this set, and may begin a track.
struct Feature {
  Vec2f pixel = Vec2f::Zero();
  float patch_scale = 1;         ///< Pixels per sample of the patch that would track it.
  Vec3 bearing = Vec3::UnitZ();  ///< In the body frame.
  Descriptor descriptor{};
};

}  // namespace omnibody

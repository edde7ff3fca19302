#pragma once

#include <cstdint>

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

enum class PointClass : std::uint8_t { kStatic, kMobile, kOutlier };

/// A track's verdict in one frame set.
struct ClassifiedPoint {
  std::uint64_t track = 0;
  PointClass point_class = PointClass::kStatic;
  Vec3 position = Vec3::Zero();  ///< In the world, at this set's time.
  Vec3 velocity = Vec3::Zero();
  float moving_probability = 0;
  int camera = 0;  ///< One camera that sees it, and where.
  Vec2f pixel = Vec2f::Zero();
};

}  // namespace omnibody

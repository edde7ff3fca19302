#pragma once

#include "scene.hpp"

namespace omnibody::simulator {

/// From a street's centre line to the middle of a lane. Traffic keeps right.
inline constexpr double kLaneOffset = 1.7;
inline constexpr double kKerbHeight = 0.12;

/// An endless main street along x, with a junction at the origin and at every multiple of `pitch`.
struct Town {
  explicit Town(Random& random);

  /// Builds what can be seen from a place. A block depends on its index and the seed alone, so none is stored.
  void add_to(Scene& scene, const Vec2& viewpoint) const;

  std::uint64_t seed;
  double pitch;
  double half_width;             ///< From the centre line to the kerb.
  double pavement;               ///< From the kerb to the building line.
  bool side_street = false;      ///< The street along y through the origin is endless and furnished too.
  bool railings = false;         ///< Railings and identical traffic lights line the kerbs.
  double no_parking_radius = 0;  ///< About the origin.
};

}  // namespace omnibody::simulator

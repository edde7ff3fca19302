#pragma once

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody {

inline Vec3 random_vector(Random& random, double sigma = 1) {
  return Vec3{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
}

inline Vec3 random_direction(Random& random) { return random_vector(random).normalized(); }

inline Pose random_pose(Random& random, double sigma_rad = 1, double sigma_m = 1) {
  return {rotation_exp(random_vector(random, sigma_rad)), random_vector(random, sigma_m)};
}

/// Metres and radians alike.
inline double distance(const Pose& a, const Pose& b) { return a.step_to(b).norm(); }

}  // namespace omnibody

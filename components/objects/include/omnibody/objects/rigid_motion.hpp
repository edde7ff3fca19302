#pragma once

#include <optional>
#include <span>

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody {

/// A stereo point at two times.
struct PointStep {
  Vec3 before;
  Vec3 now;
  Vec3 bearing;  ///< Now. Stereo errs mostly along it.
  double depth_sigma = 0;
  double side_sigma = 0;

  bool follows(const Pose& motion) const noexcept;
};

/// The rigid motion that most of the points follow, by three-point RANSAC (Reddy et al., section V).
std::optional<Pose> find_rigid_motion(std::span<const PointStep> steps, int max_draws, Random& random) noexcept;

}  // namespace omnibody

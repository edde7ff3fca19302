#pragma once

#include <optional>
#include <span>

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody {

/// One camera's bearings of a point at two times, each in the frame of its time.
struct BearingPair {
  Vec3 before;
  Vec3 now;
  double inverse_range = 0;  ///< Before; zero where no overlap gave it.
};

/// T_before_now by five-point RANSAC, for when the overlaps give too few points for a resection. The length of the step
/// comes from the pairs that have a range, else from `expected_length`; with neither there is no answer.
std::optional<Pose> two_view_motion(std::span<const BearingPair> pairs, double max_epipolar_angle,
                                    std::optional<double> expected_length, int max_draws, Random& random) noexcept;

}  // namespace omnibody

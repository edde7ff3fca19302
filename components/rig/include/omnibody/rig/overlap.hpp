#pragma once

#include <vector>

#include "omnibody/rig/rig.hpp"

namespace omnibody {

struct CameraPair {
  int first = 0;
  int second = 0;      ///< Above `first`.
  double overlap = 0;  ///< The share of the narrower view's solid angle that the other camera sees too.
};

inline constexpr double kDefaultMinOverlap = 0.15;

/// The pairs that share at least `min_overlap` of a distant scene, in rising order. A calibration does not say where
/// a fisheye's lens circle ends, so a view counts out to 90 degrees from its axis, within its image and its mask.
std::vector<CameraPair> find_pairs(const Rig& rig, double min_overlap = kDefaultMinOverlap);

}  // namespace omnibody

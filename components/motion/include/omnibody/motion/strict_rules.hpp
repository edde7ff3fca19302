#pragma once

#include <span>

#include "omnibody/geometry/point_fit.hpp"
#include "omnibody/motion/classified_point.hpp"
#include "omnibody/platform/keys.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// Mennillo et al., Algorithm 1 and section III-C5. The paper's distances per frame are speeds here.
struct StrictRules {
  float max_reprojection_px = 3;
  int min_mobile_frames = 3;
  float min_speed_mps = 0.5F;
  float max_speed_mps = 70;
  float max_climb_mps = 5;
  float max_turn_deg = 60;

  void declare(const Keys& keys) {
    keys.add("max_reprojection_px", max_reprojection_px, 0.1, 50, "Strict: the limit of Cc and Mc1.");
    keys.add("min_mobile_frames", min_mobile_frames, 2, 4, "Strict: sets that a mobile point needs (Mc3).");
    keys.add("min_speed_mps", min_speed_mps, 0, 100, "Strict: a slower point is not mobile.");
    keys.add("max_speed_mps", max_speed_mps, 1, 1000, "A faster point is an outlier.");
    keys.add("max_climb_mps", max_climb_mps, 0, 100, "Strict: a point that rises or falls faster is an outlier.");
    keys.add("max_turn_deg", max_turn_deg, 0, 180, "Strict: a point that turns more from set to set is an outlier.");
  }
};

struct StrictVerdict {
  PointClass point_class = PointClass::kOutlier;
  bool pending = false;          ///< An outlier only for want of sets, so far.
  Vec3 position = Vec3::Zero();  ///< Of a mobile point, at its last time.
  Vec3 velocity = Vec3::Zero();
};

/// `sightings` are oldest first; `landmark` is their best static point.
StrictVerdict classify_strictly(const StrictRules& rules, const Rig& rig, std::span<const WorldSighting> sightings,
                                const Landmark& landmark, const Vec3& up) noexcept;

}  // namespace omnibody

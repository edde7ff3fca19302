#pragma once

#include <vector>

#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// How the dense lane uses a camera.
struct ViewPlan {
  /// False for the second of two cameras that see much the same: it is only its partner's second image.
  bool takes_turns = true;
  int partner = -1;  ///< The camera that shares most with it; negative for none.
  /// The partner sees nearly all of it. Otherwise depth comes from its own earlier image, as long as the rig moves.
  bool stereo = false;
  int image_level = 0;
  int mask_level = 0;
};

/// One plan for each camera. Images are halved to about `depth_pixels`, and masks to at most `mask_pixels`.
std::vector<ViewPlan> plan_views(const Rig& rig, int depth_pixels, int mask_pixels);

/// The pixels along one side at a pyramid level.
constexpr int side_at(int pixels, int level) noexcept { return (pixels + (1 << level) - 1) >> level; }

}  // namespace omnibody

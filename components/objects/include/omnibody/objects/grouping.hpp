#pragma once

#include <optional>

#include "omnibody/objects/body.hpp"

namespace omnibody {

/// A point as a part of a body, and how surprising that is (squared standard deviations).
struct Membership {
  PointMotion motion;
  double surprise = 0;
};

/// Nothing unless the point's ray meets the body and the point moves as the body does there.
std::optional<Membership> membership(const MotionCandidate& candidate, const Body& body) noexcept;

/// Whether two mobile points are near each other and move alike.
bool move_together(const MotionCandidate& a, const MotionCandidate& b, const Ground& ground) noexcept;

/// Whether two bodies touch and move alike.
bool are_one(const Body& a, const Body& b) noexcept;

/// Whether most of the points would move alike if they lay on the road, as those of a shadow do.
bool lies_flat(const Body& body, const EgoState& ego) noexcept;

/// To one camera, whatever keeps pace with the vehicle has no shape: it may be a shadow, or a mark on the lens.
bool shows_parallax(const Vec3& position, const Vec3& velocity, const EgoState& ego) noexcept;

/// One over the range of a point that stands a little above the road, or that of a distant one near the horizon.
double guess_inverse_range(const Landmark& landmark, const Ground& ground) noexcept;

}  // namespace omnibody

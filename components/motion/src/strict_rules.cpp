#include "omnibody/motion/strict_rules.hpp"

#include <algorithm>

#include "omnibody/geometry/triangulation.hpp"
#include "omnibody/matching/pose_history.hpp"

namespace omnibody {
namespace {

struct TimedPoint {
  double time_s = 0;
  Vec3 position = Vec3::Zero();
};

/// Cc for all of a track's sightings, Mc1 for those of one time.
bool consistent(const StrictRules& rules, const Rig& rig, std::span<const WorldSighting> sightings,
                const Landmark& landmark) noexcept {
  return std::all_of(sightings.begin(), sightings.end(), [&](const WorldSighting& sighting) {
    const double angle = angle_between(landmark.seen_from(sighting.centre), sighting.bearing);
    return angle * rig[sighting.camera].model.pixels_per_radian() < rules.max_reprojection_px;
  });
}

/// The point of one time, from the midpoint of its two rays, refined.
std::optional<Landmark> point_at(std::span<const WorldSighting> pair) noexcept {
  const std::array<Ray, 2> rays{{{pair[0].centre, pair[0].bearing}, {pair[1].centre, pair[1].bearing}}};
  const auto midpoint = triangulate_midpoint(rays);
  if (!midpoint) return std::nullopt;
  const Vec3 offset = *midpoint - pair[0].centre;
  const double inverse_depth = 1 / offset.norm();
  return fit_static_point(pair, {pair[0].centre, offset * inverse_depth, inverse_depth}, {inverse_depth}).landmark;
}

bool plausible(const StrictRules& rules, std::span<const TimedPoint> path, const Vec3& up) noexcept {
  Vec3 heading = Vec3::Zero();
  for (std::size_t i = 1; i < path.size(); ++i) {
    const Vec3 velocity = (path[i].position - path[i - 1].position) / (path[i].time_s - path[i - 1].time_s);
    const Vec3 level = velocity - up * up.dot(velocity);
    if (velocity.norm() < rules.min_speed_mps || velocity.norm() > rules.max_speed_mps) return false;
    if (std::abs(up.dot(velocity)) > rules.max_climb_mps) return false;
    if (i > 1 && angle_between(heading, level) > radians(rules.max_turn_deg)) return false;
    heading = level;
  }
  return true;
}

}  // namespace

StrictVerdict classify_strictly(const StrictRules& rules, const Rig& rig, std::span<const WorldSighting> sightings,
                                const Landmark& landmark, const Vec3& up) noexcept {
  Landmark in_front = landmark;
  in_front.inverse_depth = std::max(0.0, landmark.inverse_depth);
  if (consistent(rules, rig, sightings, in_front)) return {PointClass::kStatic};

  InlineVector<TimedPoint, PoseHistory::kSlots> path;
  for (std::size_t i = 0; i < sightings.size(); i += 2) {
    if (i + 1 == sightings.size() || sightings[i].time_s != sightings[i + 1].time_s) return {};  // Mc2
    const auto pair = sightings.subspan(i, 2);
    const auto point = point_at(pair);
    if (!point || !consistent(rules, rig, pair, *point)) return {};  // Mc1
    path.push_back({pair[0].time_s, point->position()});
  }
  if (static_cast<int>(path.size()) < rules.min_mobile_frames) return {PointClass::kOutlier, true};  // Mc3
  if (!plausible(rules, path, up)) return {};
  const Vec3 velocity = (path.back().position - path.front().position) / (path.back().time_s - path.front().time_s);
  return {PointClass::kMobile, false, path.back().position, velocity};
}

}  // namespace omnibody

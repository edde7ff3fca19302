#include "omnibody/pipeline/view_plan.hpp"

#include <algorithm>
#include <numbers>

#include "omnibody/features/pyramid.hpp"
#include "omnibody/rig/overlap.hpp"

namespace omnibody {
namespace {

constexpr double kStereoOverlap = 0.7;
constexpr double kLikeFields = 1.3;
constexpr double kMinBaselineM = 0.02;
/// A grid may be this much coarser than the image that it samples.
constexpr double kMaxUndersampling = std::numbers::sqrt2;

/// Roughly the solid angle; enough to tell a wide lens from a narrow one.
double field(const Camera& camera) { return camera.width() * camera.height() / square(camera.pixels_per_radian()); }

bool can_halve(const Camera& camera, int level) {
  return side_at(std::min(camera.width(), camera.height()), level + 1) >= Pyramid::kMinSide;
}

int level_within(const Camera& camera, double pixels, int level = 0) {
  while (side_at(camera.width(), level) * side_at(camera.height(), level) > pixels && can_halve(camera, level)) ++level;
  return level;
}

}  // namespace

std::vector<ViewPlan> plan_views(const Rig& rig, int depth_pixels, int mask_pixels) {
  std::vector<ViewPlan> plans(rig.size());
  std::vector<double> best(rig.size());
  const auto offer = [&](int camera, int partner, double shared, bool stereo) {
    ViewPlan& plan = plans[camera];
    if (std::pair(stereo, shared) <= std::pair(plan.stereo, best[camera])) return;
    plan.partner = partner;
    plan.stereo = stereo;
    best[camera] = shared;
  };
  for (const auto& [a, b, overlap] : find_pairs(rig)) {
    if ((rig[a].T_body_camera.translation - rig[b].T_body_camera.translation).norm() < kMinBaselineM) continue;
    const double field_a = field(rig[a].model);
    const double field_b = field(rig[b].model);
    const double shared = overlap * std::min(field_a, field_b);
    offer(a, b, shared, overlap >= kStereoOverlap && field_a <= kLikeFields * field_b);
    offer(b, a, shared, overlap >= kStereoOverlap && field_b <= kLikeFields * field_a);
  }

  for (int camera = 0; camera < rig.size(); ++camera)
    plans[camera].image_level = level_within(rig[camera].model, square(kMaxUndersampling) * depth_pixels);
  const auto resolution = [&](int camera) {
    return rig[camera].model.pixels_per_radian() / (1 << plans[camera].image_level);
  };
  for (int camera = 0; camera < rig.size(); ++camera) {
    ViewPlan& plan = plans[camera];
    if (plan.stereo) {
      const ViewPlan& other = plans[plan.partner];
      plan.takes_turns = !(plan.partner < camera && other.stereo && other.partner == camera);
      while (resolution(camera) > kMaxUndersampling * resolution(plan.partner) &&
             can_halve(rig[camera].model, plan.image_level))
        ++plan.image_level;
    }
    plan.mask_level = level_within(rig[camera].model, mask_pixels, plan.image_level);
  }
  return plans;
}

}  // namespace omnibody

#include "omnibody/matching/view_follower.hpp"

#include "omnibody/features/klt.hpp"

namespace omnibody {
namespace {

// A fit this good ends the search.
constexpr float kConvincing = 0.95F;
// How far a patch's shape may depart from the forecast in one set, and from its anchor's before that is taken anew.
constexpr float kMaxShapeSurprise = 0.5F;
constexpr float kMaxAnchorStretch = 0.55F;

void keep_better(std::optional<PatchFit>& best, const std::optional<PatchFit>& other) noexcept {
  if (other && (!best || other->correlation > best->correlation)) best = other;
}

}  // namespace

ViewFollower::ViewFollower(const RigCamera& camera, const Images& images, const Moment& before,
                           const FrameContext& context, float min_correlation) noexcept
    : camera_(camera),
      images_(images),
      centre_before_(before.T_world_body * camera.T_body_camera.translation),
      up_(camera_.T_body_camera.rotation.transpose() * context.ground.up),
      interval_s_(to_seconds(context.history->newest().stamp_ns - before.stamp_ns)),
      motion_known_(context.motion_known),
      min_correlation_(min_correlation) {
  const Pose T_now_world = (context.history->newest().T_world_body * camera_.T_body_camera).inverse();
  T_now_before_ = T_now_world * before.T_world_body * camera_.T_body_camera;
  R_now_world_ = T_now_world.rotation;
}

std::optional<Transfer> ViewFollower::expect(const View& view, double inverse_range, const Vec3& velocity,
                                             bool on_ground) const noexcept {
  const Pose T_now_before{T_now_before_.rotation, T_now_before_.translation + R_now_world_ * velocity * interval_s_};
  return transfer(view.ray, inverse_range, on_ground ? up_ : view.ray.bearing, T_now_before, camera_.model);
}

std::optional<Transfer> ViewFollower::expect(const Track& track, const View& view) const noexcept {
  const Forecast& forecast = track.forecast;
  const Vec3 ray = forecast.point.seen_from(centre_before_);
  return expect(view, std::max(0.0, forecast.point.inverse_depth) / ray.norm(), forecast.velocity, forecast.on_ground);
}

std::optional<PatchFit> ViewFollower::search(const View& view, const std::optional<Transfer>& guess,
                                             int levels) const noexcept {
  if (!guess || !camera_.model.contains(guess->pixel.cast<double>())) return std::nullopt;
  PatchPose pose{guess->pixel, guess->warp * view.patch.axes};
  if (levels > 0) {
    const auto pixel = track_point(
        *images_.before, *images_.now,
        {view.patch.centre, guess->pixel, guess->warp.inverse(), images_.level + levels, images_.level + 1});
    if (!pixel) return std::nullopt;
    pose.centre = *pixel;
  }
  const auto fit = view.anchor.align(*images_.now, pose);
  if (!fit || (pose.axes.inverse() * fit->pose.axes - Mat2f::Identity()).norm() > kMaxShapeSurprise)
    return std::nullopt;
  return fit;
}

void ViewFollower::follow(const Track& track, View& view, const MoverRegion* mover) const noexcept {
  const bool informed = motion_known_ && track.forecast.tested;
  const auto guess = expect(track, view);
  std::optional<PatchFit> best;
  const auto attempt = [&](const std::optional<Transfer>& place, int levels) {
    if (!best || best->correlation < kConvincing) keep_better(best, search(view, place, levels));
  };
  if (informed) {
    attempt(guess, 1);
    attempt(guess, 0);
    if (!best || best->correlation < min_correlation_) attempt(guess, 3);
  } else {
    if (mover != nullptr) attempt(expect(view, 1 / (mover->centre - centre_before_).norm(), mover->velocity, false), 1);
    attempt(guess, 3);
    attempt(guess, 1);
    // Traffic that keeps pace with the vehicle stays where it is in the image.
    attempt(expect(view, 0, Vec3::Zero(), false), 2);
  }
  accept(view, best);
}

bool ViewFollower::recover(const Track& track, View& view, const Vec2f& pixel) const noexcept {
  const auto guess = expect(track, view);
  return guess && accept(view, search(view, Transfer{pixel, guess->warp}, 0));
}

bool ViewFollower::accept(View& view, const std::optional<PatchFit>& fit) const noexcept {
  if (!fit || fit->correlation < min_correlation_ || !view.place(camera_, fit->pose, fit->information)) return false;
  const bool stretched = (view.patch.axes / view.anchor_scale - Mat2f::Identity()).norm() > kMaxAnchorStretch;
  if (stretched && !view.take_anchor(*images_.now, view.anchor_scale)) view.state = View::State::kLost;
  return view.state == View::State::kSeen;
}

}  // namespace omnibody

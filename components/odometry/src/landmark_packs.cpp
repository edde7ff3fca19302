#include "landmark_packs.hpp"

namespace omnibody {
namespace {

template <typename Vector>
void set_lane(Pack3& pack, int lane, const Vector& vector) noexcept {
  for (int i = 0; i < 3; ++i) pack[i].lane[lane] = static_cast<float>(vector[i]);
}

/// Calls visit(sighting, view, slot) with the place of each of a track's sightings.
template <typename Visit>
void for_each_slot(const WindowTrack& track, std::span<ViewPack> views, Visit visit) noexcept {
  int previous = -1;
  for (WindowSighting& sighting : track.sightings) {
    visit(sighting, views[sighting.keyframe - views.front().keyframe], sighting.keyframe == previous ? 1 : 0);
    previous = sighting.keyframe;
  }
}

}  // namespace

LandmarkPacks::LandmarkPacks(const Rig& rig, int max_keyframes, int max_landmarks)
    : order_(max_landmarks),
      packs_((max_landmarks + kPackLanes - 1) / kPackLanes),
      views_(packs_.size() * max_keyframes) {
  for (const RigCamera& camera : rig.cameras)
    cameras_in_body_.push_back(camera.T_body_camera.translation.cast<float>());
}

std::span<LandmarkPack> LandmarkPacks::pack(std::span<WindowTrack* const> tracks, const Vec3& centre) noexcept {
  assert(tracks.size() <= order_.capacity());
  order_.clear();
  for (int i = 0; i < std::ssize(tracks); ++i) {
    const std::span<const WindowSighting> seen = tracks[i]->sightings;
    if (!seen.empty()) order_.push_back({seen.front().keyframe * kMaxWindowKeyframes + seen.back().keyframe, i});
  }
  std::sort(order_.begin(), order_.end());

  std::size_t pack_count = 0;
  ViewPack* next_view = views_.data();
  for (std::size_t begin = 0; begin < order_.size(); begin += kPackLanes) {
    const int lanes = std::min(kPackLanes, static_cast<int>(order_.size() - begin));
    const auto track_in = [&](int lane) -> const WindowTrack& { return *tracks[order_[begin + lane].track]; };
    const int first = track_in(0).sightings.front().keyframe;
    int last = first;
    for (int lane = 0; lane < lanes; ++lane) last = std::max(last, track_in(lane).sightings.back().keyframe);

    LandmarkPack& pack = packs_[pack_count++];
    pack.views = {next_view, static_cast<std::size_t>(last - first + 1)};
    for (int keyframe = first; keyframe <= last; ++keyframe, ++next_view) {
      next_view->keyframe = keyframe;
      next_view->sighting_count = 0;
    }
    for (int lane = 0; lane < kPackLanes; ++lane) {
      const Landmark landmark = lane < lanes ? track_in(lane).landmark : Landmark{centre};
      set_lane(pack.origin, lane, landmark.origin - centre);
      set_lane(pack.estimates[0].direction, lane, landmark.direction);
      pack.estimates[0].inverse_depth.lane[lane] = static_cast<float>(landmark.inverse_depth);
      if (lane >= lanes) continue;
      pack.depth_is_free.lane[lane] = track_in(lane).hold_depth ? 0 : 1;
      for_each_slot(track_in(lane), pack.views, [&](const WindowSighting& seen, ViewPack& view, int slot) {
        SightingPack& target = view.sightings[slot];
        if (slot == view.sighting_count) {
          target = {};
          ++view.sighting_count;
        }
        for (int row = 0; row < 2; ++row) set_lane(target.whiten[row], lane, seen.sighting.whiten.row(row));
        set_lane(target.bearing, lane, seen.sighting.bearing);
        set_lane(target.camera_in_body, lane, cameras_in_body_[seen.sighting.camera]);
      });
    }
  }
  return {packs_.data(), pack_count};
}

void LandmarkPacks::unpack(std::span<WindowTrack* const> tracks, int estimate) const noexcept {
  for (std::size_t i = 0; i < order_.size(); ++i) {
    const LandmarkPack& pack = packs_[i / kPackLanes];
    const std::size_t lane = i % kPackLanes;
    const auto& [direction, inverse_depth] = pack.estimates[estimate];
    WindowTrack& track = *tracks[order_[i].track];
    track.landmark.direction =
        Vec3(direction[0].lane[lane], direction[1].lane[lane], direction[2].lane[lane]).normalized();
    track.landmark.inverse_depth = inverse_depth.lane[lane];
    for_each_slot(track, pack.views, [&](WindowSighting& seen, const ViewPack& view, int slot) {
      seen.squared_error = view.sightings[slot].squared_error.lane[lane];
    });
  }
}

}  // namespace omnibody

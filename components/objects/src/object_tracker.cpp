#include "omnibody/objects/object_tracker.hpp"

#include <algorithm>

#include "omnibody/objects/grouping.hpp"

namespace omnibody {
namespace {

constexpr double kAccelerationSigma = 1.5;
constexpr double kSplitGapM = 3;
// A road user reaches higher than a shadow does, and lower than a traffic light.
constexpr double kMinTopM = 0.4;
constexpr double kMaxBottomM = 1.5;
constexpr double kMaxHeightM = 4.5;
// Evidence is mobile points times tenths of a second.
constexpr double kConfirmation = 8;
constexpr double kMaxEvidence = 3 * kConfirmation;
constexpr double kTentativeHiddenS = 0.25;
constexpr double kMaxCoastS = 0.5;

int count_mobile(const Body& body) noexcept {
  return static_cast<int>(std::count_if(body.members.begin(), body.members.end(),
                                        [](const PointMotion& member) { return member.candidate->mobile; }));
}

/// Points that have been seen to stand still, among the body's own. Reflections on a parked car have many.
int count_static_among(const Body& body, TrackTable& tracks, const Ground& ground) noexcept {
  const Box box = body.box();
  int count = 0;
  for (const Track* track : tracks) {
    if (track->belief.log_odds > -3 || track->structure.relative_depth_sigma() > 0.1) continue;
    const Vec3 point = track->structure.landmark.position();
    count += box.contains(point) && ground.height_of(point) > kMinTopM ? 1 : 0;
  }
  return count;
}

}  // namespace

ObjectTracker::ObjectTracker(const Config& config, const Rig& rig)
    : config_(config),
      first_heading_(rig[0].T_body_camera.rotation.col(2)),
      estimator_(config.adjuster, rig),
      bodies_(config.max_objects),
      objects_(config.max_objects),
      regions_(config.max_objects) {}

std::span<const MovingObject> ObjectTracker::step(std::span<const MotionCandidate> candidates, TrackTable& tracks,
                                                  const EgoState& ego) noexcept {
  const Nanoseconds now_ns = ego.history->newest().stamp_ns;
  const double interval_s = to_seconds(now_ns - std::exchange(stamp_ns_, now_ns));
  for (Body& body : bodies_) body.filter.predict(interval_s, kAccelerationSigma);

  associate(candidates, ego);
  for (Body& body : bodies_) split(body);
  begin_bodies(ego);
  for (Body& body : bodies_) {
    if (const auto extent = estimator_.step(body, ego)) weigh(body, *extent, tracks, ego, interval_s);
  }
  bodies_.erase_if([&](const Body& body) { return expired(body); });
  merge();
  mark_tracks(tracks);
  publish(ego);
  return objects_;
}

void ObjectTracker::associate(std::span<const MotionCandidate> candidates, const EgoState& ego) noexcept {
  for (Body& body : bodies_) body.members.clear();
  seeds_.clear();
  for (const MotionCandidate& candidate : candidates) {
    Body* best = nullptr;
    Membership chosen;
    for (Body& body : bodies_) {
      auto found = membership(candidate, body);
      if (!found) continue;
      found->surprise += body.id == 0 ? kConfirmation : 0;  // A known body comes before a tentative one.
      if (best == nullptr || found->surprise < chosen.surprise) std::tie(best, chosen) = std::pair{&body, *found};
    }
    if (best != nullptr) {
      best->members.push_back(chosen.motion);
      continue;
    }
    const Landmark& point = candidate.fit.landmark;
    const bool too_high = ego.ground.known && ego.ground.height_of(point.position()) > kMaxHeightM;
    const bool out_of_reach = candidate.metric && (point.inverse_depth * config_.max_range_m < 1 || too_high);
    if (candidate.mobile && !out_of_reach) seeds_.push_back(&candidate);
  }
}

void ObjectTracker::split(Body& body) noexcept {
  // Members that move otherwise have left already. Those beyond a gap leave here, and may begin a body of their own.
  InlineVector<double, Body::kMaxMembers> places;
  const auto place_of = [&](const PointMotion& member) { return body.axes.col(0).dot(member.position); };
  for (const PointMotion& member : body.members) {
    if (member.candidate->metric) places.push_back(place_of(member));
  }
  std::sort(places.begin(), places.end());
  const auto least = static_cast<std::size_t>(config_.min_points);
  for (std::size_t i = least; i + least <= places.size(); ++i) {
    if (places[i] - places[i - 1] < kSplitGapM + 0.25 * body.size.z() * body.size.z()) continue;
    const bool keep_front = 2 * i < places.size();
    body.members.erase_if([&](const PointMotion& member) {
      if ((place_of(member) >= places[i]) == keep_front) return false;
      if (member.candidate->mobile) seeds_.push_back(member.candidate);
      return true;
    });
    body.seen_size.x() = keep_front ? places.back() - places[i] : places[i - 1] - places.front();
    return;
  }
}

void ObjectTracker::begin_bodies(const EgoState& ego) noexcept {
  // Each cluster grows in place: its seeds are swapped to the front of those that are left.
  for (std::size_t begin = 0, end = 0; begin < seeds_.size(); begin = end) {
    end = begin + 1;
    for (std::size_t i = begin; i < end; ++i) {
      for (std::size_t j = end; j < seeds_.size(); ++j) {
        if (move_together(*seeds_[i], *seeds_[j], ego.ground)) std::swap(seeds_[j], seeds_[end++]);
      }
    }
    begin_body(std::span(seeds_).subspan(begin, end - begin), ego);
  }
}

void ObjectTracker::begin_body(std::span<const MotionCandidate* const> cluster, const EgoState& ego) noexcept {
  int metric = 0;
  double stereo_sum = 0;
  double nearest_guess = 0;
  for (const MotionCandidate* point : cluster) {
    metric += point->metric ? 1 : 0;
    stereo_sum += point->metric ? point->fit.landmark.inverse_depth : 0;
    nearest_guess = std::max(nearest_guess, guess_inverse_range(point->fit.landmark, ego.ground));
  }
  if (static_cast<int>(cluster.size()) + metric < 2 * config_.min_points) return;
  const double inverse_range = metric > 0 ? stereo_sum / metric : nearest_guess;

  const Vec3& here = ego.history->newest().T_world_body.translation;
  const auto distance = [&](const Body& body) { return (body.filter.position() - here).norm(); };
  Body* body = bodies_.full() ? nullptr : bodies_.grow();
  if (body == nullptr) {
    ++overflows_;
    body = std::max_element(bodies_.begin(), bodies_.end(),
                            [&](const Body& a, const Body& b) { return distance(a) < distance(b); });
    if (distance(*body) < (motion_at(*cluster[0], inverse_range).position - here).norm()) return;
  }
  *body = {};
  body->key = next_key_++;
  body->born_ns = body->seen_ns = body->moved_ns = stamp_ns_;
  for (const MotionCandidate* point : cluster) body->members.push_back(motion_at(*point, inverse_range));
  body->filter.shift(body->members[0].position);
}

void ObjectTracker::weigh(Body& body, const Extent& extent, TrackTable& tracks, const EgoState& ego,
                          double interval_s) noexcept {
  body.seen_ns = stamp_ns_;
  const bool moves = body.filter.velocity().norm() > config_.min_speed_mps;
  if (moves) body.moved_ns = stamp_ns_;
  if (body.id != 0) return;

  const int mobile = count_mobile(body);
  const bool upright = !ego.ground.known || (extent.high.z() > kMinTopM && extent.low.z() < kMaxBottomM);
  const bool credible = moves && upright && count_static_among(body, tracks, ego.ground) < mobile;
  const double points = std::min<double>(mobile, kConfirmation) * (body.had_stereo ? 1 : 0.5);
  const double change = (credible ? points : -kConfirmation / 2) * std::min(interval_s, 0.1) / 0.1;
  body.evidence = std::clamp(body.evidence + change, 0.0, kMaxEvidence);
  if (body.evidence >= kConfirmation - 1e-6) body.id = next_id_++;
}

bool ObjectTracker::expired(const Body& body) const noexcept {
  const bool confirmed = body.id != 0;
  return !body.measured ||
         to_seconds(stamp_ns_ - body.seen_ns) > (confirmed ? config_.keep_hidden_s : kTentativeHiddenS) ||
         to_seconds(stamp_ns_ - body.moved_ns) > (confirmed ? config_.keep_stopped_s : kTentativeHiddenS);
}

void ObjectTracker::merge() noexcept {
  for (Body* a = bodies_.begin(); a != bodies_.end(); ++a) {
    for (Body* b = a + 1; b != bodies_.end() && a->measured; ++b) {
      if (!b->measured || !are_one(*a, *b)) continue;
      // The better measured state goes on, under the older id.
      const std::uint64_t id = a->id == 0 || b->id == 0 ? a->id + b->id : std::min(a->id, b->id);
      const auto [kept, gone] = a->members.size() >= b->members.size() ? std::pair{a, b} : std::pair{b, a};
      kept->id = id;
      kept->born_ns = std::min(a->born_ns, b->born_ns);
      if (!gone->members.empty()) {
        const double span =
            std::abs(kept->box().local(gone->filter.position()).x()) + (kept->seen_size.x() + gone->seen_size.x()) / 2;
        kept->seen_size.x() = std::max(kept->seen_size.x(), span);
      }
      for (const PointMotion& member : gone->members) kept->members.push_back(member);
      gone->measured = false;
    }
  }
  bodies_.erase_if([](const Body& body) { return !body.measured; });
}

void ObjectTracker::mark_tracks(TrackTable& tracks) noexcept {
  for (Track* track : tracks) track->belief.object = 0;
  for (const Body& body : bodies_) {
    for (const PointMotion& member : body.members) {
      Track& track = *member.candidate->track;
      track.belief.object = body.key;
      const Landmark& ray = member.candidate->fit.landmark;
      const double inverse_range = 1 / (member.position - ray.origin).norm();
      track.forecast = {{ray.origin, ray.direction, inverse_range}, member.velocity, false, true};
    }
  }
}

void ObjectTracker::publish(const EgoState& ego) noexcept {
  const Mat3 reference = upright_axes(first_heading_, ego.ground.up);
  objects_.clear();
  for (const Body& body : bodies_) {
    // A body that has been followed for longer is trusted for longer without being seen.
    const double coast_s = std::min(kMaxCoastS, 0.5 * to_seconds(body.seen_ns - body.born_ns));
    if (body.id == 0 || to_seconds(stamp_ns_ - body.seen_ns) > coast_s) continue;
    const Vec3 heading = reference.transpose() * body.axes.col(0);
    objects_.push_back({body.id, Label::kUnknown, body.filter.position(), body.filter.velocity(), body.size,
                        std::atan2(heading.y(), heading.x())});
  }
  std::sort(objects_.begin(), objects_.end(), [](const MovingObject& a, const MovingObject& b) { return a.id < b.id; });
}

std::span<const MoverRegion> ObjectTracker::regions(Nanoseconds stamp_ns) noexcept {
  regions_.clear();
  for (const Body& body : bodies_) {
    MoverRegion& region = *regions_.grow();
    region.velocity = body.filter.velocity();
    region.centre = body.filter.position() + region.velocity * to_seconds(stamp_ns - stamp_ns_);
    Vec3* corner = region.outline.data();
    for (const double x : {-0.5, 0.0, 0.5}) {
      for (const double y : {-0.5, 0.5}) {
        for (const double z : {-0.5, 0.5})
          *corner++ = region.centre + body.axes * body.size.cwiseProduct(Vec3(x, y, z));
      }
    }
  }
  return regions_;
}

void ObjectTracker::report(Counters& counters) const {
  counters.overflows["objects"] += overflows_;
  counters.overflows["object_seeds"] += seeds_.refused();
}

}  // namespace omnibody

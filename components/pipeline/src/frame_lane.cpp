#include "omnibody/pipeline/frame_lane.hpp"

namespace omnibody {
namespace {

std::vector<Extractor> make_extractors(const Config& config, const Rig& rig) {
  std::vector<Extractor> extractors;
  extractors.reserve(rig.size());
  for (int camera = 0; camera < rig.size(); ++camera)
    extractors.emplace_back(config.extractor, rig, camera, config.max_tracks);
  return extractors;
}

}  // namespace

struct FrameLane::Stages {
  Stages(const Config& config, const Rig& cameras)
      : rig(cameras),
        tracks(config.max_tracks),
        extractors(make_extractors(config, rig)),
        matcher(config.matcher, rig, extractors, config.max_tracks),
        odometry(config.odometry, rig, config.max_tracks),
        classifier(config.motion, rig, config.max_tracks),
        objects(config.objects, rig) {}

  const Rig rig;
  TrackTable tracks;
  std::vector<Extractor> extractors;
  Matcher matcher;
  Odometry odometry;
  PointClassifier classifier;
  ObjectTracker objects;

  FrameSet set;
  FrameContext context;
  EgoState ego;
};

FrameLane::FrameLane(const Config& config, const Rig& rig) : stages_(std::make_unique<Stages>(config, rig)) {}
FrameLane::~FrameLane() = default;

void FrameLane::apply(const RefinedPoses& refined) noexcept { stages_->odometry.apply(refined, stages_->tracks); }

void FrameLane::begin(const FrameSet& set, float feature_share) noexcept {
  Stages& s = *stages_;
  s.set = set;
  s.context = s.odometry.begin(set.index, set.stamp_ns);
  s.context.movers = s.objects.regions(set.stamp_ns);
  s.context.feature_share = feature_share;
}

void FrameLane::extract(int camera) noexcept {
  Stages& s = *stages_;
  s.extractors[camera].step(s.set.images[camera], s.context, s.tracks);
}

void FrameLane::match() noexcept { stages_->matcher.step(stages_->context, stages_->tracks); }

const PoseEstimate& FrameLane::estimate_pose() noexcept {
  Stages& s = *stages_;
  const PoseEstimate& estimate = s.odometry.step(s.tracks);
  s.ego = {&s.odometry.history(), s.odometry.velocity(), estimate.covariance,
           s.odometry.ground().in(estimate.T_world_body)};
  return estimate;
}

std::span<const ClassifiedPoint> FrameLane::classify() noexcept {
  return stages_->classifier.step(stages_->tracks, stages_->ego);
}

std::span<const MovingObject> FrameLane::track_objects() noexcept {
  Stages& s = *stages_;
  return s.objects.step(s.classifier.candidates(), s.tracks, s.ego);
}

bool FrameLane::make_keyframe(Keyframe& keyframe) noexcept {
  return stages_->odometry.make_keyframe(stages_->tracks, keyframe);
}

void FrameLane::report(Counters& counters) const {
  const Stages& s = *stages_;
  counters.overflows["tracks"] += s.tracks.refused();
  s.matcher.report(counters);
  s.odometry.report(counters);
  s.classifier.report(counters);
  s.objects.report(counters);
}

}  // namespace omnibody

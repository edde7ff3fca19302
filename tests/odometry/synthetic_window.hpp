#pragma once

#include <map>
#include <vector>

#include "geometry/random_geometry.hpp"
#include "omnibody/odometry/window_solver.hpp"

namespace omnibody {

/// Keyframes of a car with two all-round cameras, as the frame lane would send them: with noise, and in a world that
/// drifts away from the true one.
struct SyntheticKeyframes {
  struct Config {
    int keyframes = 8;
    int new_tracks = 190;  ///< For each keyframe.
    double step_m = 1.5;
    std::pair<int, int> stop{0, 0};  ///< The car stands from the first of these keyframes to the second.
    double stereo_share = 0.85;
    double infinite_share = 0.05;
    double outlier_share = 0.02;  ///< Of sightings.
    double moving_share = 0;      ///< Of tracks; they all move one way, as if on one vehicle.
    double motion_sigma_m = 0.02;
    double motion_sigma_rad = 0.002;
    Vec3 start = Vec3::Zero();
    std::uint64_t seed = 1;
  };
  static constexpr double kSigmaRad = 0.5 / 700;

  Rig rig;
  std::vector<Pose> truth;
  std::vector<Keyframe> keyframes;

  explicit SyntheticKeyframes(const Config& config) {
    for (const double x : {-0.27, 0.27}) {
      rig.cameras.push_back(
          {"", Camera(PinholeLens{{700, 700, 320, 240}, {}}, 640, 480), {Mat3::Identity(), {x, 0, 1}}, {}});
    }
    Random random(config.seed);
    Pose given{rotation_exp({0.1, 2, -0.2}), config.start};
    truth.push_back(given);
    for (int k = 0; k < config.keyframes; ++k) {
      Keyframe& keyframe = keyframes.emplace_back(kMaxWindowKeyframes * config.new_tracks);
      keyframe.index = 3 * k;
      if (k > 0) {
        const double step_m = k > config.stop.first && k <= config.stop.second ? 0 : config.step_m;
        const Pose motion{rotation_exp({0, 0.03 * step_m * std::sin(0.2 * k), 0}), {0, 0, step_m}};
        truth.push_back(truth.back() * motion);
        keyframe.T_previous_body = motion * random_pose(random, config.motion_sigma_rad, config.motion_sigma_m);
        given = given * keyframe.T_previous_body;
      }
      keyframe.T_world_body = given;
    }
    std::uint64_t track = 0;
    for (int first = -2; first < config.keyframes; ++first) {
      for (int i = 0; i < config.new_tracks; ++i) add_track(config, ++track, first, random);
    }
  }

 private:
  void add_track(const Config& config, std::uint64_t track, int first, Random& random) {
    const int length = 2 + static_cast<int>(random.index(random.uniform() < 0.8 ? 3 : 11));
    const int cameras = random.uniform() < config.stereo_share ? 2 : 1;
    const bool moving = random.uniform() < config.moving_share;
    const double side = random.uniform(3, 20) * (random.uniform() < 0.5 ? -1 : 1);
    Vec3 in_body{side, random.uniform(-6, 1.5), random.uniform(-10, 50)};
    if (random.uniform() < config.infinite_share) in_body *= 1e6;
    Vec3 point = truth[std::max(first, 0)] * in_body;

    for (int k = std::max(first, 0); k < std::min(first + length, config.keyframes); ++k) {
      if (moving) point += truth[0].rotation * Vec3(0.15, 0, 0.3);
      const Vec3 seen = truth[k].inverse() * point;
      KeyframePoint entry;
      entry.track = track;
      for (int camera = 0; camera < cameras; ++camera) {
        const double sigma = kSigmaRad * (random.uniform() < config.outlier_share ? 30 : 1);
        const Vec3 exact = (seen - rig[camera].T_body_camera.translation).normalized();
        const Vec3 bearing = (exact + random_vector(random, sigma)).normalized();
        entry.sightings.push_back(
            {bearing.cast<float>(), (tangent_basis(bearing).transpose() / kSigmaRad).cast<float>(), camera});
      }
      // One camera knows no depth at first.
      const Vec3 centre = rig[0].T_body_camera.translation;
      const double inverse_depth = cameras == 1 && k <= first ? 0 : 1 / (seen - centre).norm() + random.normal(0.002);
      const Pose& given = keyframes[k].T_world_body;
      entry.landmark = {given * centre, given.rotation * entry.sightings[0].bearing.cast<double>(), inverse_depth};
      keyframes[k].points.push_back(entry);
    }
  }
};

/// All keyframes of a drive as one problem, unrefined. It points into itself, and so cannot be copied.
struct WindowProblem {
  std::vector<WindowPose> poses;
  std::vector<WindowTrack*> tracks;
  std::size_t sighting_count = 0;

  explicit WindowProblem(const SyntheticKeyframes& drive) {
    for (const Keyframe& keyframe : drive.keyframes) {
      for (const KeyframePoint& point : keyframe.points) {
        Entry& entry = entries_[point.track];
        if (entry.sightings.empty()) entry.track = {point.track, point.landmark, {}};
        for (const Sighting& seen : point.sightings) entry.sightings.push_back({seen, static_cast<int>(poses.size())});
      }
      poses.push_back({keyframe.T_world_body, keyframe.T_previous_body});
    }
    for (auto& [id, entry] : entries_) {
      if (entry.sightings.front().keyframe == entry.sightings.back().keyframe) continue;
      entry.track.sightings = entry.sightings;
      tracks.push_back(&entry.track);
      sighting_count += entry.sightings.size();
    }
  }
  WindowProblem(const WindowProblem&) = delete;

 private:
  struct Entry {
    WindowTrack track;
    std::vector<WindowSighting> sightings;
  };
  std::map<std::uint64_t, Entry> entries_;
};

}  // namespace omnibody

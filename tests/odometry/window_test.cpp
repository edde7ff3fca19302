#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "odometry/ceres_window.hpp"
#include "odometry/synthetic_window.hpp"
#include "omnibody/odometry/sliding_window.hpp"
#include "omnibody/platform/error.hpp"
#include "support/allocations.hpp"

namespace omnibody {
namespace {

double metres_between(const Pose& a, const Pose& b) { return (a.translation - b.translation).norm(); }

WindowSolver::Summary solve(const WindowSolver::Config& config, const Rig& rig, WindowProblem& problem, int fixed) {
  const auto keyframes = static_cast<int>(problem.poses.size());
  WindowSolver exactly_full(config, rig, keyframes, static_cast<int>(problem.tracks.size()));
  return exactly_full.solve(problem.poses, fixed, problem.tracks);
}

void expect_same_as_ceres(const SyntheticKeyframes::Config& scene, int fixed, double tolerance_m) {
  const WindowSolver::Config config{.max_iterations = 50, .tolerance = 1e-6};
  const SyntheticKeyframes drive(scene);
  WindowProblem problem(drive);
  CeresWindow ceres(config, drive.rig, problem.poses, fixed, problem.tracks);
  const WindowSolver::Summary theirs = ceres.solve();
  const WindowSolver::Summary ours = solve(config, drive.rig, problem, fixed);

  EXPECT_NEAR(ours.initial_cost, theirs.initial_cost, 1e-3 * theirs.initial_cost);
  EXPECT_NEAR(ours.final_cost, theirs.final_cost, 0.01 * theirs.final_cost);
  EXPECT_NEAR(CeresWindow(config, drive.rig, problem.poses, fixed, problem.tracks).cost(), ours.final_cost,
              1e-4 * ours.final_cost);
  for (int k = 0; k < scene.keyframes; ++k) {
    EXPECT_LT(distance(problem.poses[k].T_world_body, ceres.pose(k)), k < fixed ? 1e-9 : tolerance_m);
  }
}

TEST(WindowSolver, MatchesCeresOnEverySimdTarget) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    expect_same_as_ceres({.new_tracks = 50}, 1, 1e-3);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(WindowSolver, MatchesCeresInTheLargestWindowFarFromTheOrigin) {
  expect_same_as_ceres({.keyframes = kMaxWindowKeyframes, .new_tracks = 50, .start = {4e5, 0, 5e6}, .seed = 2}, 1,
                       2e-3);
}

TEST(WindowSolver, MatchesCeresWithSeveralFixedPoses) {
  expect_same_as_ceres({.new_tracks = 50, .motion_sigma_m = 1e-3, .motion_sigma_rad = 1e-4, .seed = 3}, 3, 1e-3);
}

TEST(WindowSolver, MatchesCeresWithOneCamera) {
  expect_same_as_ceres({.new_tracks = 80, .stereo_share = 0, .outlier_share = 0, .seed = 4}, 1, 5e-3);
}

TEST(WindowSolver, FollowsThePriorWithoutTracks) {
  const SyntheticKeyframes drive({.new_tracks = 0});
  WindowProblem problem(drive);
  Random random(1);
  for (int k = 1; k < 8; ++k) problem.poses[k].T_world_body = drive.truth[k] * random_pose(random, 0.05, 0.3);
  EXPECT_LE(solve({}, drive.rig, problem, 1).iterations, 5);
  EXPECT_LT(distance(problem.poses[7].T_world_body, drive.keyframes[7].T_world_body), 1e-4);
}

TEST(WindowSolver, HoldsADepthOnRequest) {
  const SyntheticKeyframes drive({.new_tracks = 20});
  WindowProblem problem(drive);
  WindowTrack& track = *problem.tracks[3];
  track.hold_depth = true;
  track.landmark.inverse_depth = 0.125;
  solve({}, drive.rig, problem, 1);
  EXPECT_EQ(track.landmark.inverse_depth, 0.125);
}

TEST(WindowSolver, ReportsTheErrorOfEachSighting) {
  const SyntheticKeyframes drive({.new_tracks = 20});
  WindowProblem problem(drive);
  problem.tracks[5]->sightings.back().sighting.bearing *= -1;
  solve({}, drive.rig, problem, 1);
  int behind = 0;
  for (const WindowTrack* track : problem.tracks) {
    for (const auto& [sighting, keyframe, squared_error] : track->sightings) {
      const Reprojection expected = reproject(track->landmark, problem.poses[keyframe].T_world_body,
                                              drive.rig[sighting.camera].T_body_camera.translation, sighting);
      behind += !expected.in_front;
      EXPECT_NEAR(std::sqrt(squared_error), expected.in_front ? expected.error.norm() : 1000, 0.01);
    }
  }
  EXPECT_EQ(behind, 1);
}

struct Outcome {
  Pose last;
  double error_m = 0;          ///< Of the newest pose, at its worst.
  double settled_error_m = 0;  ///< Of the oldest.
  double given_error_m = 0;    ///< The same without the window.
  Counters counters;
};

Outcome run(const SyntheticKeyframes& drive, const SlidingWindow::Config& config = {}, std::size_t max_points = 1500) {
  SlidingWindow window(config, drive.rig, max_points);
  Outcome outcome;
  for (std::size_t k = 0; k < drive.keyframes.size(); ++k) {
    const auto& poses = window.step(drive.keyframes[k]).poses;
    EXPECT_EQ(poses.size(), std::min<std::size_t>(k + 1, config.keyframes));
    EXPECT_EQ(poses.front().index, drive.keyframes[k + 1 - poses.size()].index);
    EXPECT_EQ(poses.back().index, drive.keyframes[k].index);
    outcome.last = poses.back().T_world_body;
    EXPECT_TRUE(outcome.last.translation.allFinite());
    outcome.error_m = std::max(outcome.error_m, metres_between(outcome.last, drive.truth[k]));
    outcome.settled_error_m = std::max(outcome.settled_error_m,
                                       metres_between(poses.front().T_world_body, drive.truth[k + 1 - poses.size()]));
    outcome.given_error_m =
        std::max(outcome.given_error_m, metres_between(drive.keyframes[k].T_world_body, drive.truth[k]));
  }
  window.report(outcome.counters);
  return outcome;
}

TEST(SlidingWindow, RemovesMostOfTheDriftAndRepeatsExactly) {
  const SyntheticKeyframes drive({.keyframes = 60});
  const Outcome outcome = run(drive);
  EXPECT_LT(outcome.error_m, 0.045);  // 0.05% of the way.
  EXPECT_GT(outcome.given_error_m, 0.3);
  EXPECT_GT(outcome.counters.rejected.at("window_sightings"), 1000U);
  EXPECT_EQ(outcome.counters.overflows.at("window_landmarks"), 0U);
  EXPECT_EQ(run(drive).last.translation, outcome.last.translation);
}

TEST(SlidingWindow, WorksAtEachSize) {
  const SyntheticKeyframes drive({.keyframes = 30, .new_tracks = 100});
  for (const auto& [keyframes, fixed] : {std::pair{2, 1}, {8, 3}, {kMaxWindowKeyframes, 1}}) {
    EXPECT_LT(run(drive, {.keyframes = keyframes, .fixed_keyframes = fixed}).error_m, 0.05);
  }
  EXPECT_THROW(run(drive, {.keyframes = 4, .fixed_keyframes = 4}), InputError);
  EXPECT_THROW(run(drive, {.keyframes = kMaxWindowKeyframes + 1}), InputError);
}

TEST(SlidingWindow, WithstandsMoversAndPoorStarts) {
  EXPECT_LT(run(SyntheticKeyframes({.keyframes = 30, .moving_share = 0.2})).error_m, 0.22);  // 0.5% of the way.
  EXPECT_LT(run(SyntheticKeyframes({.keyframes = 30, .motion_sigma_m = 0.2, .motion_sigma_rad = 0.02})).error_m, 0.05);
}

TEST(SlidingWindow, KeepsTheScaleWithOneCamera) {
  const Outcome outcome = run(SyntheticKeyframes({.keyframes = 60, .stereo_share = 0}));
  EXPECT_LT(outcome.error_m, 0.45);  // 0.5% of the way.
}

TEST(SlidingWindow, StandsStill) {
  SyntheticKeyframes::Config scene{.keyframes = 30, .step_m = 0, .motion_sigma_m = 1e-3, .motion_sigma_rad = 1e-4};
  EXPECT_LT(run(SyntheticKeyframes(scene)).error_m, 0.005);
  // One camera that has never moved knows no depth, so the motion prior alone holds the position.
  scene.stereo_share = 0;
  const Outcome one_camera = run(SyntheticKeyframes(scene));
  EXPECT_LT(one_camera.settled_error_m, 0.01);
  EXPECT_LT(one_camera.error_m, 0.02);
}

TEST(SlidingWindow, StopsAndDrivesOnWithOneCamera) {
  const SyntheticKeyframes drive({.keyframes = 40, .stop = {10, 25}, .stereo_share = 0, .motion_sigma_m = 0.005});
  EXPECT_LT(run(drive).error_m, 0.18);  // 0.5% of the way.
}

TEST(SlidingWindow, CountsWhatDoesNotFit) {
  const SyntheticKeyframes drive({.keyframes = 30});
  const Outcome few_landmarks = run(drive, {.max_landmarks = 150});
  EXPECT_GT(few_landmarks.counters.overflows.at("window_landmarks"), 0U);
  EXPECT_LT(few_landmarks.error_m, 0.06);

  std::size_t surplus = 0;
  for (const Keyframe& keyframe : drive.keyframes) surplus += keyframe.points.size() - 300;
  const Outcome few_points = run(drive, {}, 300);
  EXPECT_EQ(few_points.counters.overflows.at("window_points"), surplus);
  EXPECT_LT(few_points.error_m, 0.1);
}

TEST(SlidingWindow, FollowsFullKeyframesThatShareNoTrack) {
  SyntheticKeyframes drive({.keyframes = 12, .stereo_share = 1});
  std::uint64_t track = 0;
  for (Keyframe& keyframe : drive.keyframes) {
    keyframe.points.truncate(100);
    for (KeyframePoint& point : keyframe.points) point.track = ++track;
  }
  EXPECT_LT(distance(run(drive, {}, 100).last, drive.keyframes.back().T_world_body), 1e-9);
}

TEST(SlidingWindow, AllocatesNothingEvenWhenFull) {
  const SyntheticKeyframes drive({.keyframes = 20, .new_tracks = 50});
  SlidingWindow window({.keyframes = kMaxWindowKeyframes, .max_landmarks = 200}, drive.rig, 150);
  EXPECT_TRUE(test::allocates_nothing([&] {
    for (const Keyframe& keyframe : drive.keyframes) window.step(keyframe);
  }));
}

TEST(SlidingWindow, SkipsBrokenPoints) {
  SyntheticKeyframes drive({.keyframes = 12});
  auto& points = drive.keyframes[5].points;
  points[10].landmark.inverse_depth = NAN;
  points[20].sightings[0].whiten(0, 0) = INFINITY;
  points[30].sightings[0].camera = 2;
  points[40].sightings.clear();
  points[50].track = points[49].track;
  const Outcome outcome = run(drive);
  EXPECT_EQ(outcome.counters.rejected.at("window_points"), 5U);
  EXPECT_LT(outcome.error_m, 0.02);
}

TEST(SlidingWindow, TakesTheGivenWorldOnlyAtARestart) {
  SyntheticKeyframes drive({.keyframes = 12});
  const Pose plain = run(drive).last;
  Random random(1);
  for (Keyframe& keyframe : std::span(drive.keyframes).subspan(1)) {
    const Pose jump = random_pose(random, 1, 50);
    keyframe.T_world_body = jump * keyframe.T_world_body;
    for (KeyframePoint& point : keyframe.points) {
      point.landmark.origin = jump * point.landmark.origin;
      point.landmark.direction = jump.rotation * point.landmark.direction;
    }
  }
  EXPECT_LT(distance(run(drive).last, plain), 1e-3);

  SlidingWindow window({}, drive.rig, 1500);
  for (int k = 0; k < 5; ++k) window.step(drive.keyframes[k]);
  drive.keyframes[5].restart = true;
  EXPECT_EQ(window.step(drive.keyframes[5]).poses.size(), 1U);
  const auto& poses = window.step(drive.keyframes[6]).poses;
  ASSERT_EQ(poses.size(), 2U);
  EXPECT_EQ(poses[0].T_world_body.translation, drive.keyframes[5].T_world_body.translation);
  EXPECT_LT(
      distance(poses[0].T_world_body.inverse() * poses[1].T_world_body, drive.truth[5].inverse() * drive.truth[6]),
      0.01);
}

}  // namespace
}  // namespace omnibody

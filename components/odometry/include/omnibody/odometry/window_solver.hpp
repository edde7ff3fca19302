#pragma once

#include <memory>
#include <span>

#include "omnibody/odometry/keyframe.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

struct WindowPose {
  Pose T_world_body;
  Pose T_previous_body;  ///< The centre of the motion prior; the oldest pose has none.
};

struct WindowSighting {
  Sighting sighting;
  int keyframe = 0;         ///< Its place among the poses.
  float squared_error = 0;  ///< Whitened, at the solution. Written by the solver.
};

struct WindowTrack {
  std::uint64_t id = 0;
  Landmark landmark;
  std::span<WindowSighting> sightings;  ///< In rising order of keyframe, at most two for each.
  bool hold_depth = false;              ///< The inverse depth stays as it is.
};

/// One over the standard deviations of the motion prior. It is far weaker than a handful of sightings, and decides only
/// what they leave open: the scale of single-camera tracks, or a keyframe that shares no track.
Vec6 motion_prior_weights(const Pose& T_previous_body) noexcept;

/// Bundle adjustment of a few keyframes in fixed memory: Levenberg-Marquardt on the Schur complement, for
///
///   cost = 1/2 sum c^2 log(1 + |reproject().error|^2 / c^2)
///        + 1/2 sum |motion_prior_weights * (T_world_previous * T_previous_body).step_to(T_world_body)|^2
///
/// An inverse depth may pass through zero: holding far points in front of infinity would bias the poses.
class WindowSolver {
 public:
  struct Config {
    int max_iterations = 8;
    double robust_sigmas = 2;  ///< The c of Cauchy's loss.
    double tolerance = 1e-4;   ///< Stops when a step changes the cost by less than this share.
  };

  struct Summary {
    double initial_cost = 0;
    double final_cost = 0;
    int iterations = 0;
  };

  WindowSolver(const Config& config, const Rig& rig, int max_keyframes, int max_landmarks);
  WindowSolver(WindowSolver&&) noexcept;
  ~WindowSolver();

  /// Refines the landmarks and all but the first `fixed` poses, in place; the cost never rises. The caller keeps to the
  /// capacities, and fixes at least one pose.
  Summary solve(std::span<WindowPose> poses, int fixed, std::span<WindowTrack* const> tracks) noexcept;

 private:
  struct Workspace;

  Config config_;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace omnibody

#pragma once

#include <memory>

#include "omnibody/odometry/window_solver.hpp"

namespace omnibody {

/// WindowSolver's problem in Ceres at its best: analytic Jacobians, a given elimination order, dense Schur, one thread.
class CeresWindow {
 public:
  CeresWindow(const WindowSolver::Config& config, const Rig& rig, std::span<const WindowPose> poses, int fixed,
              std::span<WindowTrack* const> tracks);
  ~CeresWindow();

  WindowSolver::Summary solve();
  double cost();
  Pose pose(std::size_t keyframe) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace omnibody

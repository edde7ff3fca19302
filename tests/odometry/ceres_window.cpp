#include "odometry/ceres_window.hpp"

#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

namespace omnibody {
namespace {

template <int Rows, int Columns>
using Jacobian = Eigen::Map<Eigen::Matrix<double, Rows, Columns, Eigen::RowMajor>>;

Pose read_pose(const double* x) { return {Eigen::Quaterniond(x + 3).toRotationMatrix(), Vec3(x)}; }
Landmark read_landmark(const double* x, const Vec3& origin = Vec3::Zero()) { return {origin, Vec3(x), x[3]}; }

void write(const Pose& pose, double* x) {
  Vec3::Map(x) = pose.translation;
  Eigen::Vector4d::Map(x + 3) = Eigen::Quaterniond(pose.rotation).normalized().coeffs();
}

void write(const Landmark& landmark, double* x) {
  Vec3::Map(x) = landmark.direction;
  x[3] = landmark.inverse_depth;
}

/// The costs give their derivatives by the step, with a last column of zeros that this manifold drops.
template <int Size>
class StepManifold final : public ceres::Manifold {
 public:
  int AmbientSize() const override { return Size + 1; }
  int TangentSize() const override { return Size; }
  bool Plus(const double* x, const double* step, double* moved) const override {
    if constexpr (Size == 6) {
      write(read_pose(x).moved(Vec6(step)), moved);
    } else {
      write(read_landmark(x).moved(Vec3(step)), moved);
    }
    return true;
  }
  bool PlusJacobian(const double*, double* jacobian) const override {
    Jacobian<Size + 1, Size>(jacobian).setIdentity();
    return true;
  }
  bool Minus(const double*, const double*, double*) const override { return false; }
  bool MinusJacobian(const double*, double*) const override { return false; }
};

class SightingCost final : public ceres::SizedCostFunction<2, 4, 7> {
 public:
  SightingCost(const Sighting& sighting, const Vec3& origin, const Vec3& camera)
      : sighting_(sighting), origin_(origin), camera_(camera) {}

  bool Evaluate(const double* const* x, double* error, double** jacobians) const override {
    const Landmark landmark = read_landmark(x[0], origin_);
    const Pose pose = read_pose(x[1]);
    if (jacobians == nullptr) {
      const Vec3 ray = pose.rotation.transpose() * landmark.seen_from(pose * camera_);
      Vec2::Map(error) = sighting_.whiten.cast<double>() * ray.normalized();
      return true;
    }
    const Reprojection result = reproject(landmark, pose, camera_, sighting_);
    Vec2::Map(error) = result.error;
    if (jacobians[0] != nullptr) Jacobian<2, 4>{jacobians[0]} << result.d_landmark, Vec2::Zero();
    if (jacobians[1] != nullptr) Jacobian<2, 7>{jacobians[1]} << result.d_pose, Vec2::Zero();
    return true;
  }

 private:
  Sighting sighting_;
  Vec3 origin_;
  Vec3 camera_;
};

/// Differentiated numerically, as a check on the solver's formulas; there are too few to affect the time.
class MotionCost final : public ceres::SizedCostFunction<6, 7, 7> {
 public:
  explicit MotionCost(const Pose& motion) : motion_(motion) {}

  bool Evaluate(const double* const* x, double* error, double** jacobians) const override {
    constexpr double kStep = 1e-5;
    const auto error_at = [&](int moved, const Vec6& step) -> Vec6 {
      std::array<Pose, 2> poses{read_pose(x[0]), read_pose(x[1])};
      poses[moved] = poses[moved].moved(step);
      return motion_prior_weights(motion_).cwiseProduct((poses[0] * motion_).step_to(poses[1]));
    };
    Vec6::Map(error) = error_at(0, Vec6::Zero());
    for (int k = 0; k < 2 && jacobians != nullptr; ++k) {
      if (jacobians[k] == nullptr) continue;
      Jacobian<6, 7> jacobian(jacobians[k]);
      jacobian.setZero();
      for (int i = 0; i < 6; ++i) {
        jacobian.col(i) = (error_at(k, kStep * Vec6::Unit(i)) - error_at(k, -kStep * Vec6::Unit(i))) / (2 * kStep);
      }
    }
    return true;
  }

 private:
  Pose motion_;
};

}  // namespace

struct CeresWindow::State {
  std::vector<std::array<double, 7>> poses;
  std::vector<std::array<double, 4>> landmarks;
  ceres::Problem problem;
  ceres::Solver::Options options;
};

CeresWindow::CeresWindow(const WindowSolver::Config& config, const Rig& rig, std::span<const WindowPose> poses,
                         int fixed, std::span<WindowTrack* const> tracks)
    : state_(std::make_unique<State>()) {
  auto& [pose_blocks, landmark_blocks, problem, options] = *state_;
  options.linear_solver_type = ceres::DENSE_SCHUR;
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  options.num_threads = 1;
  options.max_num_iterations = config.max_iterations;
  options.function_tolerance = config.tolerance;
  options.parameter_tolerance = 0;  // It is relative to the positions, and so depends on the world's origin.
  options.logging_type = ceres::SILENT;

  // The problem owns these.
  auto* const pose_manifold = new StepManifold<6>;
  auto* const landmark_manifold = new StepManifold<3>;
  auto* const loss = new ceres::CauchyLoss(config.robust_sigmas);

  pose_blocks.resize(poses.size());
  for (int k = 0; k < std::ssize(poses); ++k) {
    double* const block = pose_blocks[k].data();
    write(poses[k].T_world_body, block);
    problem.AddParameterBlock(block, 7, pose_manifold);
    options.linear_solver_ordering->AddElementToGroup(block, 1);
    if (k < fixed) problem.SetParameterBlockConstant(block);
    if (k == 0) continue;
    problem.AddResidualBlock(new MotionCost(poses[k].T_previous_body), nullptr, pose_blocks[k - 1].data(), block);
  }
  landmark_blocks.reserve(tracks.size());
  for (const WindowTrack* track : tracks) {
    double* const block = landmark_blocks.emplace_back().data();
    write(track->landmark, block);
    problem.AddParameterBlock(block, 4, landmark_manifold);
    options.linear_solver_ordering->AddElementToGroup(block, 0);
    for (const WindowSighting& seen : track->sightings) {
      const Vec3& camera = rig[seen.sighting.camera].T_body_camera.translation;
      problem.AddResidualBlock(new SightingCost(seen.sighting, track->landmark.origin, camera), loss, block,
                               pose_blocks[seen.keyframe].data());
    }
  }
}

CeresWindow::~CeresWindow() = default;

WindowSolver::Summary CeresWindow::solve() {
  ceres::Solver::Summary summary;
  ceres::Solve(state_->options, &state_->problem, &summary);
  return {summary.initial_cost, summary.final_cost, summary.num_linear_solves};
}

double CeresWindow::cost() {
  double cost = 0;
  state_->problem.Evaluate({}, &cost, nullptr, nullptr, nullptr);
  return cost;
}

Pose CeresWindow::pose(std::size_t keyframe) const { return read_pose(state_->poses[keyframe].data()); }

}  // namespace omnibody

#include "omnibody/odometry/window_solver.hpp"

#include <numeric>

#include "schur_kernels.hpp"

namespace omnibody {
namespace {

constexpr double kPriorSigmaM = 0.005;
constexpr double kPriorSigmaPerMetre = 0.05;
constexpr double kPriorSigmaRad = radians(1);

/// As a share of the Hessian's diagonal. The least stays above the rounding error of single precision.
constexpr double kFirstDamping = 1e-5;
constexpr double kLeastDamping = 1e-6;
constexpr double kDampingFall = 0.2;
constexpr double kDampingRise = 30;

constexpr int kMaxUnknowns = 6 * kMaxWindowKeyframes;

using Poses = std::array<WindowPose, kMaxWindowKeyframes>;

double sum_of(const Pack& pack) noexcept { return std::accumulate(pack.lane, pack.lane + kPackLanes, 0.0); }

/// The normal equations of the free poses, once the landmarks are eliminated. Only the lower triangle counts.
struct PoseSystem {
  Eigen::Matrix<double, kMaxUnknowns, kMaxUnknowns, Eigen::RowMajor> hessian;
  Eigen::Matrix<double, kMaxUnknowns, 1> gradient;
  int size = 0;

  /// The prior between a pose, whose unknowns begin at `offset`, and the one before. Returns its cost.
  double add_motion_prior(const Pose& T_world_previous, const WindowPose& pose, int offset) noexcept {
    const Pose motion = T_world_previous.inverse() * pose.T_world_body;
    const Vec6 weights = motion_prior_weights(pose.T_previous_body);
    const Vec6 error = weights.cwiseProduct(pose.T_previous_body.step_to(motion));
    if (offset < 0) return error.squaredNorm() / 2;

    // The turn's derivatives are those at zero error, which leaves the gradient exact.
    const Mat3 R_prior_previous = pose.T_previous_body.rotation.transpose();
    Mat6 d_pose = Mat6::Identity();
    d_pose.topLeftCorner<3, 3>() = R_prior_previous * motion.rotation;
    d_pose = weights.asDiagonal() * d_pose;
    hessian.block<6, 6>(offset, offset) += d_pose.transpose() * d_pose;
    gradient.segment<6>(offset) += d_pose.transpose() * error;
    if (offset > 0) {
      Mat6 d_previous;
      d_previous << -R_prior_previous, R_prior_previous * skew(motion.translation), Mat3::Zero(),
          -motion.rotation.transpose();
      d_previous = weights.asDiagonal() * d_previous;
      hessian.block<6, 6>(offset - 6, offset - 6) += d_previous.transpose() * d_previous;
      hessian.block<6, 6>(offset, offset - 6) += d_pose.transpose() * d_previous;
      gradient.segment<6>(offset - 6) += d_previous.transpose() * error;
    }
    return error.squaredNorm() / 2;
  }

  /// Cholesky's method in place: the gradient becomes H^-1 g. False if rounding has left H indefinite.
  bool solve(double damping) noexcept {
    for (int i = 0; i < size; ++i) {
      auto row = hessian.row(i);
      for (int k = 0; k < i; ++k) row[k] = (row[k] - row.head(k).dot(hessian.row(k).head(k))) / hessian(k, k);
      const double pivot = (1 + damping) * row[i] - row.head(i).squaredNorm();
      if (!(pivot > 0)) return false;
      row[i] = std::sqrt(pivot);
      gradient[i] = (gradient[i] - row.head(i).dot(gradient.head(i))) / row[i];
    }
    for (int i = size - 1; i >= 0; --i) {
      gradient[i] /= hessian(i, i);
      gradient.head(i) -= gradient[i] * hessian.row(i).head(i).transpose();
    }
    return true;
  }
};

}  // namespace

Vec6 motion_prior_weights(const Pose& T_previous_body) noexcept {
  Vec6 weights;
  weights.head<3>().setConstant(1 / (kPriorSigmaM + kPriorSigmaPerMetre * T_previous_body.translation.norm()));
  weights.tail<3>().setConstant(1 / kPriorSigmaRad);
  return weights;
}

struct WindowSolver::Workspace {
  LandmarkPacks layout;
  std::vector<Pack> hessian_lanes;
  std::vector<Pack> gradient_lanes;
  std::span<LandmarkPack> packs;
  Vec3 centre = Vec3::Zero();
  SchurPass pass;
  PoseSystem system{};

  Workspace(const Rig& rig, int max_keyframes, int max_landmarks)
      : layout(rig, max_keyframes, max_landmarks),
        hessian_lanes(triangle_size(6 * max_keyframes)),
        gradient_lanes(6 * max_keyframes) {
    system.hessian.setZero();
  }

  /// Sets up the system at these poses and at one estimate of the landmarks. Returns the cost there.
  double linearise(std::span<const WindowPose> poses, int estimate, double damping) noexcept {
    const int count = static_cast<int>(poses.size());
    for (int k = 0; k < count; ++k) {
      const Pose& pose = poses[k].T_world_body;
      // Eigen stores by columns, so this transposes.
      Eigen::Matrix3f::Map(&pass.poses[k].R_body_world[0][0]) = pose.rotation.cast<float>();
      Vec3f::Map(pass.poses[k].position) = (pose.translation - centre).cast<float>();
    }
    system.size = 6 * (count - pass.fixed);
    pass.estimate = estimate;
    pass.damping = static_cast<float>(damping);
    pass.hessian = std::span(hessian_lanes).first(triangle_size(system.size));
    pass.gradient = std::span(gradient_lanes).first(system.size);
    std::fill(pass.hessian.begin(), pass.hessian.end(), Pack{});
    std::fill(pass.gradient.begin(), pass.gradient.end(), Pack{});

    double cost = eliminate_landmarks(packs, pass);
    for (int i = 0; i < system.size; ++i) {
      system.gradient[i] = sum_of(pass.gradient[i]);
      for (int k = 0; k <= i; ++k) system.hessian(i, k) = sum_of(pass.hessian[triangle_size(i) + k]);
    }
    for (int k = 1; k < count; ++k) {
      cost += system.add_motion_prior(poses[k - 1].T_world_body, poses[k], 6 * (k - pass.fixed));
    }
    return cost;
  }

  /// Takes the system's step: the poses in place, the landmarks into their other estimate.
  bool advance(std::span<WindowPose> poses) noexcept {
    if (!system.solve(pass.damping)) return false;
    std::array<float, kMaxUnknowns> steps{};
    for (int i = 0; i < system.size; ++i) steps[i] = static_cast<float>(-system.gradient[i]);
    substitute_landmarks(packs, pass, steps.data());
    for (int offset = 0; offset < system.size; offset += 6) {
      Pose& pose = poses[pass.fixed + offset / 6].T_world_body;
      pose = pose.moved(-system.gradient.segment<6>(offset));
    }
    return true;
  }
};

WindowSolver::WindowSolver(const Config& config, const Rig& rig, int max_keyframes, int max_landmarks)
    : config_(config), workspace_(std::make_unique<Workspace>(rig, max_keyframes, max_landmarks)) {
  assert(max_keyframes <= kMaxWindowKeyframes);
}

WindowSolver::WindowSolver(WindowSolver&&) noexcept = default;
WindowSolver::~WindowSolver() = default;

WindowSolver::Summary WindowSolver::solve(std::span<WindowPose> poses, int fixed,
                                          std::span<WindowTrack* const> tracks) noexcept {
  Workspace& work = *workspace_;
  assert(fixed >= 1 && fixed <= std::ssize(poses) && 6 * poses.size() <= work.gradient_lanes.size());
  work.centre = poses[poses.size() / 2].T_world_body.translation;
  work.packs = work.layout.pack(tracks, work.centre);
  work.pass.fixed = fixed;
  work.pass.robust_sigmas = static_cast<float>(config_.robust_sigmas);

  int accepted = 0;
  double damping = kFirstDamping;
  double cost = work.linearise(poses, accepted, damping);
  Summary summary{cost, cost, 0};
  Poses storage;
  const std::span<WindowPose> trial(storage.data(), poses.size());
  for (bool settled = false; !settled && summary.iterations < config_.max_iterations; ++summary.iterations) {
    // Nearly every step is accepted, so the pass that finds its cost also prepares the next one.
    std::copy(poses.begin(), poses.end(), trial.begin());
    const double less_damping = std::max(damping * kDampingFall, kLeastDamping);
    const double trial_cost = work.advance(trial) ? work.linearise(trial, 1 - accepted, less_damping) : INFINITY;
    // Sums of single-precision logarithms cannot show a change in a cost near zero.
    settled = std::abs(cost - trial_cost) <= config_.tolerance * std::max(cost, 1.0);
    if (trial_cost < cost) {
      std::copy(trial.begin(), trial.end(), poses.begin());
      accepted = 1 - accepted;
      damping = less_damping;
      cost = trial_cost;
    } else {
      damping *= kDampingRise;
      work.linearise(poses, accepted, damping);
    }
  }
  work.layout.unpack(tracks, accepted);
  summary.final_cost = cost;
  return summary;
}

}  // namespace omnibody

#include "omnibody/odometry/resection.hpp"

#include <Eigen/Cholesky>

#include "omnibody/geometry/p3p.hpp"
#include "omnibody/geometry/ransac.hpp"

namespace omnibody {
namespace {

// Squared errors, in standard deviations. A pose from three points is rough, so its vote is lenient.
constexpr double kVoteThreshold = 64;
constexpr double kInlierThreshold = 12;
constexpr std::array kCoarseScales = {400.0, 50.0, 12.0};
constexpr std::array kFineScales = {6.0, 4.0, 4.0};
// The share of the vote that a pose loses by being out of reach: a mover that fills the view must not win.
constexpr double kOutOfReachPenalty = 0.4;
constexpr double kMinInlierShare = 0.15;
constexpr int kMinDraws = 8;
// Keeps directions that nothing measures where they were.
constexpr double kDamping = 1;

constexpr std::size_t kSingleViewVoters = 64;
constexpr int kVotersPerBin = 2;
constexpr std::size_t kSpaceBins = 2048;
constexpr double kSpaceBinM = 2.5;

std::size_t space_bin(const Vec3& point) noexcept {
  std::uint64_t key = 0;
  for (const double coordinate : point)
    key = key * 1021 + static_cast<std::uint64_t>(std::llround(coordinate / kSpaceBinM));
  return Random(key).index(kSpaceBins);
}

Mat2 innovation_covariance(const Reprojection& reprojection, const Correspondence& match) noexcept {
  return Mat2::Identity() + reprojection.d_landmark * match.covariance * reprojection.d_landmark.transpose();
}

}  // namespace

Resection::Resection(const Config& config, const Rig& rig) : config_(config), rig_(&rig) {}

std::optional<PoseEstimate> Resection::step(std::span<const Correspondence> all, const PosePrior& prior) noexcept {
  if (all.size() < static_cast<std::size_t>(config_.min_inliers)) return std::nullopt;
  choose_voters(all, prior.T_world_body);
  Pose best = refine(voters_, prior.T_world_body, kCoarseScales).T_world_body;

  const auto drawn = ransac<3, Pose>(
      {prior.reach_m ? kMinDraws : config_.max_draws, config_.max_draws, 0.99}, random_,
      [&](Random& random) { return propose(random); },
      [&](const Pose& pose) {
        const double cost = disagreement(pose, prior, kVoteThreshold);
        return RansacScore{cost, std::max(0.0, 1 - cost)};
      });
  if (drawn) {
    const Pose rival = refine(voters_, drawn->model, kCoarseScales).T_world_body;
    if (disagreement(rival, prior, kInlierThreshold) < disagreement(best, prior, kInlierThreshold)) best = rival;
  }

  const PoseEstimate estimate = refine(all, best, kFineScales);
  const bool supported = estimate.inliers >= config_.min_inliers && estimate.inliers >= kMinInlierShare * all.size();
  if (!supported || !estimate.T_world_body.translation.allFinite()) return std::nullopt;
  return estimate;
}

void Resection::choose_voters(std::span<const Correspondence> all, const Pose& T_world_body) noexcept {
  voters_.clear();
  seeds_.clear();
  for (auto& list : with_depth_) list.clear();
  // A mover is compact and the static world is not, so votes go by occupied space, not by number of points.
  std::array<std::uint8_t, kSpaceBins> taken{};
  for (const Correspondence& match : all) {
    if (voters_.size() + kSingleViewVoters >= kMaxVoters) break;
    if (!match.has_depth()) continue;
    std::uint8_t& count = taken[space_bin(match.landmark.position())];
    if (count == kVotersPerBin) continue;
    ++count;
    with_depth_[match.sighting.camera].push_back(static_cast<int>(voters_.size()));
    add_voter(match, T_world_body);
  }
  for (std::size_t i = 0; i < all.size(); i += all.size() / kSingleViewVoters + 1) {
    if (!all[i].has_depth()) add_voter(all[i], T_world_body);
  }
  for (const auto& list : with_depth_) {
    if (list.size() < 3) continue;
    for (const int voter : list) seeds_.push_back(voter);
  }
}

void Resection::add_voter(const Correspondence& match, const Pose& T_world_body) noexcept {
  const Vec3& centre = (*rig_)[match.sighting.camera].T_body_camera.translation;
  const Mat2 root =
      innovation_covariance(reproject(match.landmark, T_world_body, centre, match.sighting), match).llt().matrixL();
  voter_whiten_[voters_.size()] = root.inverse() * match.sighting.whiten.cast<double>();
  voters_.push_back(match);
}

InlineVector<Pose, 4> Resection::propose(Random& random) const noexcept {
  if (seeds_.empty()) return {};
  const int camera = voters_[seeds_[random.index(seeds_.size())]].sighting.camera;
  const auto drawn = draw_distinct<3>(random, with_depth_[camera].size());
  std::array<Vec3, 3> bearings;
  std::array<Vec3, 3> points;
  for (std::size_t i = 0; i < 3; ++i) {
    const Correspondence& match = voters_[with_depth_[camera][drawn[i]]];
    bearings[i] = match.sighting.bearing.cast<double>().normalized();
    points[i] = match.landmark.position();
  }
  // The bearings have the body's orientation and the camera's centre.
  const Pose T_centre_body{Mat3::Identity(), -(*rig_)[camera].T_body_camera.translation};
  auto poses = solve_p3p(bearings, points);
  for (Pose& pose : poses) pose = pose.inverse() * T_centre_body;
  return poses;
}

double Resection::disagreement(const Pose& T_world_body, const PosePrior& prior, double threshold) const noexcept {
  std::array<Vec3, kMaxCameras> centres;
  for (int i = 0; i < rig_->size(); ++i) centres[i] = T_world_body * (*rig_)[i].T_body_camera.translation;
  double against = 0;
  double total = 0;
  for (std::size_t i = 0; i < voters_.size(); ++i) {
    const Correspondence& match = voters_[i];
    const Vec3 ray = T_world_body.rotation.transpose() * match.landmark.seen_from(centres[match.sighting.camera]);
    const bool in_front = ray.dot(match.sighting.bearing.cast<double>()) > 0;
    const double error = (voter_whiten_[i] * ray).squaredNorm() / ray.squaredNorm();
    against += match.trust * (in_front ? std::min(1.0, error / threshold) : 1);
    total += match.trust;
  }
  const double jump = (T_world_body.translation - prior.T_world_body.translation).norm();
  const double overreach = prior.reach_m ? std::clamp(jump / *prior.reach_m - 1, 0.0, 1.0) : 0;
  return against / total + kOutOfReachPenalty * overreach;
}

PoseEstimate Resection::refine(std::span<const Correspondence> some, const Pose& start,
                               std::span<const double> loss_scales) const noexcept {
  PoseEstimate estimate{TrackingState::kTracking, start, Mat6::Zero(), 0};
  Eigen::LLT<Mat6> factor;
  for (const double scale : loss_scales) {
    Mat6 hessian = kDamping * Mat6::Identity();
    Vec6 gradient = Vec6::Zero();
    estimate.inliers = 0;
    for (const Correspondence& match : some) {
      const Vec3& centre = (*rig_)[match.sighting.camera].T_body_camera.translation;
      const Reprojection seen = reproject(match.landmark, estimate.T_world_body, centre, match.sighting);
      if (!seen.in_front) continue;
      const Mat2 information = innovation_covariance(seen, match).inverse();
      const double error = seen.error.dot(information * seen.error);
      estimate.inliers += error < kInlierThreshold ? 1 : 0;
      // Geman and McClure's loss: a mover's pull fades altogether.
      const Mat26 weighted = match.trust / square(1 + error / (2 * scale)) * information * seen.d_pose;
      hessian.noalias() += seen.d_pose.transpose().lazyProduct(weighted);
      gradient += weighted.transpose() * seen.error;
    }
    estimate.T_world_body = estimate.T_world_body.moved(-factor.compute(hessian).solve(gradient));
  }
  for (int i = 0; i < 6; ++i) estimate.covariance.col(i) = factor.solve(Vec6::Unit(i));
  return estimate;
}

}  // namespace omnibody

#pragma once

#include <array>
#include <optional>
#include <span>

#include "omnibody/geometry/landmark.hpp"
#include "omnibody/odometry/pose_estimate.hpp"
#include "omnibody/platform/fixed_vector.hpp"
#include "omnibody/platform/keys.hpp"
#include "omnibody/platform/random.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// A landmark of earlier sets, and a sighting of it in this one.
struct Correspondence {
  Landmark landmark;
  Mat3 covariance = Mat3::Zero();  ///< With an open depth, the sighting constrains the pose as an epipolar line does.
  Sighting sighting;
  float trust = 1;  ///< Its vote, in (0, 1].

  bool has_depth() const noexcept { return covariance(2, 2) < square(0.2 * std::max(0.0, landmark.inverse_depth)); }
};

/// Where the vehicle should be, and how far from there it can have got.
struct PosePrior {
  Pose T_world_body;
  std::optional<double> reach_m;
};

/// The pose of the whole rig: P3P in one camera at a time proposes, all cameras vote, and Gauss-Newton refines.
class Resection {
 public:
  struct Config {
    int max_draws = 100;
    int min_inliers = 15;

    void declare(const Keys& keys) {
      keys.add("max_draws", max_draws, 1, 10000, "RANSAC draws for one pose.");
      keys.add("min_inliers", min_inliers, 6, 1000, "With fewer agreeing sightings the pose is lost.");
    }
  };

  Resection(const Config& config, const Rig& rig);

  std::optional<PoseEstimate> step(std::span<const Correspondence> all, const PosePrior& prior) noexcept;

 private:
  static constexpr std::size_t kMaxVoters = 256;

  void choose_voters(std::span<const Correspondence> all, const Pose& T_world_body) noexcept;
  void add_voter(const Correspondence& match, const Pose& T_world_body) noexcept;
  InlineVector<Pose, 4> propose(Random& random) const noexcept;
  double disagreement(const Pose& T_world_body, const PosePrior& prior, double threshold) const noexcept;
  PoseEstimate refine(std::span<const Correspondence> some, const Pose& start,
                      std::span<const double> loss_scales) const noexcept;

  Config config_;
  const Rig* rig_;
  Random random_{1};
  InlineVector<Correspondence, kMaxVoters> voters_;
  std::array<Mat23, kMaxVoters> voter_whiten_;  ///< With the landmark's uncertainty in it.
  std::array<InlineVector<int, kMaxVoters>, kMaxCameras> with_depth_;
  InlineVector<int, kMaxVoters> seeds_;  ///< Those of cameras that have three or more.
};

}  // namespace omnibody

#pragma once

#include <span>

#include "omnibody/geometry/landmark.hpp"

namespace omnibody {

/// A sighting with its pose applied.
struct WorldSighting {
  Mat23 whiten;
  Vec3 bearing;
  Vec3 centre;
  double time_s = 0;  ///< Zero now, negative before.
  int camera = 0;
};

/// What is expected of the inverse depth. It settles only what the sightings leave open.
struct DepthPrior {
  double inverse_depth = 0;
  double sigma = 0.3;
};

struct StaticFit {
  Landmark landmark;
  Mat3 covariance;    ///< Of the step of Landmark::moved.
  double misfit = 0;  ///< The mean squared error per sighting, without the worst if there are more than four.
};

/// The point that best explains the sightings, under Huber's loss. `guess` fixes the origin.
StaticFit fit_static_point(std::span<const WorldSighting> sightings, const Landmark& guess,
                           const DepthPrior& prior) noexcept;

/// A point in steady motion: at time t it is seen from c along landmark.seen_from(c) + t * drift.
/// `drift` is the velocity times the inverse depth. One camera measures it only up to the depth, and the covariance
/// says so.
struct MovingFit {
  Landmark landmark;
  Vec3 drift = Vec3::Zero();
  Eigen::Matrix4d covariance = Eigen::Matrix4d::Identity();  ///< Of (inverse depth, drift).
  double misfit = 0;

  Vec3 velocity() const noexcept;
};

/// As fit_static_point, for a road user: it hardly moves along `up`, and it may accelerate, so old sightings of a near
/// point weigh less.
MovingFit fit_moving_point(std::span<const WorldSighting> sightings, const Landmark& guess, const DepthPrior& prior,
                           const Vec3& up) noexcept;

/// How much of a sighting's weight is left, given that a road user does not hold its velocity for `time_s`.
double steadiness(const WorldSighting& sighting, double inverse_depth) noexcept;

}  // namespace omnibody

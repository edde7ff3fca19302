#include "omnibody/geometry/point_fit.hpp"

#include <algorithm>

#include <Eigen/Cholesky>

namespace omnibody {
namespace {

constexpr double kHuber = 2;
constexpr double kAccelerationSigma = 1.0;  // m/s^2
constexpr double kClimbSigma = 0.5;         // m/s
constexpr double kDriftSigma = 2;           // 1/s
constexpr double kFarthest = 0.01;          // 1/m

double huber_weight(double squared_error) noexcept {
  return squared_error < square(kHuber) ? 1 : kHuber / std::sqrt(squared_error);
}

class Misfit {
 public:
  void add(double squared_error) noexcept {
    sum_ += squared_error;
    worst_ = std::max(worst_, squared_error);
    ++count_;
  }
  double mean() const noexcept { return count_ > 4 ? (sum_ - worst_) / (count_ - 1) : sum_ / std::max(count_, 1); }

 private:
  double sum_ = 0;
  double worst_ = 0;
  int count_ = 0;
};

}  // namespace

StaticFit fit_static_point(std::span<const WorldSighting> sightings, const Landmark& guess,
                           const DepthPrior& prior) noexcept {
  constexpr int kIterations = 4;
  StaticFit fit{guess, Mat3::Identity(), 0};
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Mat32 basis = tangent_basis(fit.landmark.direction);
    Mat3 hessian = Vec3(1, 1, 1 / square(prior.sigma)).asDiagonal();
    Vec3 gradient(0, 0, (fit.landmark.inverse_depth - prior.inverse_depth) / square(prior.sigma));
    for (const WorldSighting& sighting : sightings) {
      const Vec3 ray = fit.landmark.seen_from(sighting.centre);
      const double inverse_length = 1 / ray.norm();
      const Vec2 error = sighting.whiten * ray * inverse_length;
      Mat23 jacobian;
      jacobian << sighting.whiten * basis, sighting.whiten * (fit.landmark.origin - sighting.centre);
      jacobian *= inverse_length;
      const Mat32 weighted = huber_weight(error.squaredNorm()) * jacobian.transpose();
      hessian += weighted * jacobian;
      gradient += weighted * error;
    }
    fit.covariance = hessian.inverse();
    const Vec3 step = -fit.covariance * gradient;
    fit.landmark = fit.landmark.moved(step);
    if (-step.dot(gradient) < 4) break;
  }
  Misfit misfit;
  for (const WorldSighting& sighting : sightings) {
    const Vec3 ray = fit.landmark.seen_from(sighting.centre);
    misfit.add((sighting.whiten * ray).squaredNorm() / ray.squaredNorm());
  }
  fit.misfit = misfit.mean();
  return fit;
}

double steadiness(const WorldSighting& sighting, double inverse_depth) noexcept {
  const double swerve = 0.5 * kAccelerationSigma * square(sighting.time_s) * inverse_depth;
  return 1 / (1 + 0.5 * sighting.whiten.squaredNorm() * square(swerve));
}

MovingFit fit_moving_point(std::span<const WorldSighting> sightings, const Landmark& guess, const DepthPrior& prior,
                           const Vec3& up) noexcept {
  constexpr int kIterations = 3;
  const double scale = std::max(prior.inverse_depth, kFarthest);
  const Mat3 drift_prior = Mat3::Identity() / square(kDriftSigma) + up * up.transpose() / square(kClimbSigma * scale);
  MovingFit fit;
  fit.landmark = guess;
  Eigen::LLT<Mat6> factor;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Mat32 basis = tangent_basis(fit.landmark.direction);
    Mat6 hessian = Mat6::Zero();
    hessian.diagonal().head<3>() << 1, 1, 1 / square(prior.sigma);
    hessian.bottomRightCorner<3, 3>() = drift_prior;
    Vec6 gradient;
    gradient << 0, 0, (fit.landmark.inverse_depth - prior.inverse_depth) / square(prior.sigma), drift_prior * fit.drift;
    for (const WorldSighting& sighting : sightings) {
      const Vec3 ray = fit.landmark.seen_from(sighting.centre) + sighting.time_s * fit.drift;
      // The ray is linear in the unknowns, so the first pass, unweighted, lands near the answer from any start.
      const Mat23 d_ray = iteration == 0 ? sighting.whiten : Mat23(sighting.whiten / ray.norm());
      const Vec2 error = d_ray * ray;
      Mat26 jacobian;
      jacobian << d_ray * basis, d_ray * (fit.landmark.origin - sighting.centre), d_ray * sighting.time_s;
      double weight = steadiness(sighting, scale);
      if (iteration > 0) weight *= huber_weight(weight * error.squaredNorm());
      hessian.noalias() += weight * jacobian.transpose().lazyProduct(jacobian);
      gradient += weight * jacobian.transpose() * error;
    }
    const Vec6 step = -factor.compute(hessian).solve(gradient);
    fit.landmark = fit.landmark.moved(step.head<3>());
    fit.drift += step.tail<3>();
    if (iteration > 0 && -step.dot(gradient) < 1) break;
  }
  const Eigen::Matrix4d root = Mat6(factor.matrixL()).bottomRightCorner<4, 4>().inverse();
  fit.covariance = root.transpose() * root;

  Misfit misfit;
  for (const WorldSighting& sighting : sightings) {
    const Vec3 ray = fit.landmark.seen_from(sighting.centre) + sighting.time_s * fit.drift;
    misfit.add(steadiness(sighting, scale) * (sighting.whiten * ray).squaredNorm() / ray.squaredNorm());
  }
  fit.misfit = misfit.mean();
  return fit;
}

Vec3 MovingFit::velocity() const noexcept { return drift / landmark.inverse_depth; }

}  // namespace omnibody

#include "omnibody/geometry/rigid_fit.hpp"

#include <Eigen/SVD>

namespace omnibody {
namespace {

constexpr double kMinSingularRatio = 1e-10;

Vec3 mean(std::span<const Vec3> points) noexcept {
  Vec3 sum = Vec3::Zero();
  for (const Vec3& point : points) sum += point;
  return sum / static_cast<double>(points.size());
}

}  // namespace

std::optional<Pose> fit_rigid(std::span<const Vec3> from, std::span<const Vec3> to) noexcept {
  if (from.size() < 3 || from.size() != to.size()) return std::nullopt;
  const Vec3 mean_from = mean(from);
  const Vec3 mean_to = mean(to);
  Mat3 covariance = Mat3::Zero();
  for (std::size_t i = 0; i < from.size(); ++i) covariance += (to[i] - mean_to) * (from[i] - mean_from).transpose();

  const Eigen::JacobiSVD<Mat3> svd(covariance, Eigen::ComputeFullU | Eigen::ComputeFullV);
  if (svd.info() != Eigen::Success) return std::nullopt;
  if (svd.singularValues()[1] <= kMinSingularRatio * svd.singularValues()[0]) return std::nullopt;
  Mat3 u = svd.matrixU();
  if (u.determinant() * svd.matrixV().determinant() < 0) u.col(2) *= -1;
  const Mat3 rotation = u * svd.matrixV().transpose();
  return Pose{rotation, mean_to - rotation * mean_from};
}

}  // namespace omnibody

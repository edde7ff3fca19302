#include "omnibody/objects/rigid_motion.hpp"

#include "omnibody/geometry/ransac.hpp"
#include "omnibody/geometry/rigid_fit.hpp"
#include "omnibody/platform/fixed_vector.hpp"

namespace omnibody {
namespace {

constexpr double kGate = 16;
constexpr std::size_t kMinSteps = 5;

double squared_error(const PointStep& step, const Pose& motion) noexcept {
  const Vec3 error = motion * step.before - step.now;
  const double along = error.dot(step.bearing);
  return square(along / step.depth_sigma) + (error.squaredNorm() - square(along)) / square(step.side_sigma);
}

}  // namespace

bool PointStep::follows(const Pose& motion) const noexcept { return squared_error(*this, motion) < kGate; }

std::optional<Pose> find_rigid_motion(std::span<const PointStep> steps, int max_draws, Random& random) noexcept {
  if (steps.size() < kMinSteps) return std::nullopt;
  const auto propose = [&](Random& source) {
    std::array<Vec3, 3> before;
    std::array<Vec3, 3> now;
    Vec3 shift = Vec3::Zero();
    const auto drawn = draw_distinct<3>(source, steps.size());
    for (std::size_t i = 0; i < drawn.size(); ++i) {
      before[i] = steps[drawn[i]].before;
      now[i] = steps[drawn[i]].now;
      shift += (now[i] - before[i]) / 3;
    }
    // Far away, depth noise swamps the rotation, and the plain shift fits better.
    InlineVector<Pose, 2> motions;
    motions.push_back({Mat3::Identity(), shift});
    if (const auto motion = fit_rigid(before, now)) motions.push_back(*motion);
    return motions;
  };
  const auto score = [&](const Pose& motion) {
    RansacScore total{0, 0};
    for (const PointStep& step : steps) {
      const double error = squared_error(step, motion);
      total.cost += std::min(error, kGate);
      total.inlier_share += error < kGate ? 1.0 / static_cast<double>(steps.size()) : 0;
    }
    return total;
  };
  const auto found = ransac<3, Pose>({std::min(6, max_draws), max_draws, 0.99}, random, propose, score);
  if (!found || found->score.inlier_share <= 0.5) return std::nullopt;
  return found->model;
}

}  // namespace omnibody

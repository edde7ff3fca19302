#include "omnibody/objects/grouping.hpp"

#include <algorithm>

namespace omnibody {
namespace {

constexpr double kJoinGate = 14;
constexpr double kStayGate = 20;
constexpr double kNeighbourM = 1.5;
constexpr double kMinParallaxRate = 0.04;  // 1/s
constexpr double kMinPassingMps = 0.5;
constexpr double kSameLaneM = 0.4;
constexpr double kTouchM = 1.0;
// The box has to be able to grow to the points that a merge brought.
constexpr double kMemberReachM = 4;
constexpr double kStandingMps = 0.8;
constexpr double kRoadClearanceM = 0.2;
// Limbs swing, wheels turn and cars yaw: points of one body differ in velocity by this much.
constexpr double kVelocitySpreadMps = 0.25;
constexpr double kVelocitySpreadShare = 0.04;

Mat3 velocity_spread(const Vec3& velocity) noexcept {
  return (square(kVelocitySpreadMps) + square(kVelocitySpreadShare) * velocity.squaredNorm()) * Mat3::Identity();
}

double depth_sigma(const MotionCandidate& candidate) noexcept {
  return std::sqrt(candidate.fit.covariance(0, 0)) / square(candidate.fit.landmark.inverse_depth);
}

double surprise_of(const Vec3& difference, const Mat3& covariance) noexcept {
  return difference.dot(covariance.inverse() * difference);
}

}  // namespace

PointMotion motion_at(const MotionCandidate& candidate, double inverse_range) noexcept {
  const MovingFit& fit = candidate.fit;
  const double chosen = candidate.metric ? fit.landmark.inverse_depth : inverse_range;
  const Vec3 slope = fit.covariance.col(0).tail<3>() / fit.covariance(0, 0);
  const Vec3 velocity = (fit.drift + slope * (chosen - fit.landmark.inverse_depth)) / chosen;
  Mat3 covariance = fit.covariance.bottomRightCorner<3, 3>() - fit.covariance(0, 0) * slope * slope.transpose();
  if (candidate.metric) covariance += fit.covariance(0, 0) * (slope - velocity) * (slope - velocity).transpose();
  return {&candidate, fit.landmark.origin + fit.landmark.direction / chosen, velocity, covariance / square(chosen)};
}

bool lies_flat(const Body& body, const EgoState& ego) noexcept {
  const Vec3 passing = (body.filter.velocity() - ego.velocity).normalized();
  InlineVector<double, Body::kMaxMembers> speeds;
  for (const PointMotion& member : body.members) {
    const Landmark& ray = member.candidate->fit.landmark;
    const double road = ego.ground.inverse_range(ray.origin, ray.direction);
    if (road > 0) speeds.push_back(passing.dot(motion_at(*member.candidate, road).velocity - ego.velocity));
  }
  if (speeds.empty()) return false;
  std::sort(speeds.begin(), speeds.end());
  const double median = speeds[speeds.size() / 2];
  const auto alike = std::count_if(speeds.begin(), speeds.end(), [&](double speed) {
    return std::abs(speed - median) < 0.1 + 0.07 * std::abs(median);
  });
  return 2 * static_cast<std::size_t>(alike) > body.members.size();
}

bool shows_parallax(const Vec3& position, const Vec3& velocity, const EgoState& ego) noexcept {
  const double distance = (position - ego.history->newest().T_world_body.translation).norm();
  return (velocity - ego.velocity).norm() > kMinPassingMps + kMinParallaxRate * distance;
}

double guess_inverse_range(const Landmark& landmark, const Ground& ground) noexcept {
  return std::max(1 / 25.0, 1.3 * ground.inverse_range(landmark.origin, landmark.direction));
}

std::optional<Membership> membership(const MotionCandidate& candidate, const Body& body) noexcept {
  const Landmark& ray = candidate.fit.landmark;
  const bool member = candidate.track->belief.object == body.key;
  // Once the body stands, its points look static too, and only their past ties them to it. The road under it has none.
  const bool standing = body.filter.velocity().norm() < kStandingMps;
  const bool on_road = candidate.metric && body.box().local(ray.position()).z() < kRoadClearanceM - body.size.z() / 2;
  const bool moving = candidate.track->belief.log_odds > 0 || (member && !on_road && (standing || candidate.metric));
  const Box box = body.box();
  const Vec3 doubt = (box.axes.transpose() * body.filter.position_covariance() * box.axes).diagonal().cwiseSqrt();
  const double reach = std::min(member && body.id != 0 ? kMemberReachM : kNeighbourM, box.size.x());
  const Vec3 margin = moving ? Vec3(Vec3(reach, 0.6, 0.8) + doubt.cwiseMin(2)) : Vec3::Zero();
  const auto loose = box.grown(margin).crossing(ray.origin, ray.direction);
  if (!loose) return std::nullopt;

  const auto tight = box.crossing(ray.origin, ray.direction);
  const double nearest = std::clamp(ray.direction.dot(box.centre - ray.origin), loose->entry, loose->exit);
  const double range = std::max(0.5, tight ? tight->entry : nearest);
  PointMotion motion = motion_at(candidate, 1 / range);
  Mat3 covariance =
      motion.velocity_covariance + body.filter.velocity_covariance() + velocity_spread(body.filter.velocity());
  double surprise = 0;
  if (candidate.metric) {
    const double measured = 1 / ray.inverse_depth;
    surprise = square((measured - std::clamp(measured, loose->entry, loose->exit)) / depth_sigma(candidate));
  } else {
    // The point may lie somewhat deeper or nearer, and would then move somewhat otherwise.
    const double leeway = 0.7 + std::sqrt(ray.direction.dot(body.filter.position_covariance() * ray.direction));
    const Vec3 change = motion_at(candidate, 1 / (range + leeway)).velocity - motion.velocity;
    covariance += change * change.transpose();
  }
  const double mismatch = surprise_of(motion.velocity - body.filter.velocity(), covariance);
  surprise += mismatch;
  if (!(surprise < (member ? kStayGate : kJoinGate))) return std::nullopt;

  if (!moving) {
    // To one camera an oncoming body looks like a static one that floats in front of it. Anything that looks farther
    // away may well be the background.
    const bool floats = candidate.metric || candidate.track->structure.landmark.inverse_depth * range > 1.3;
    if (!floats || body.id == 0 || surprise_of(motion.velocity, covariance) < mismatch + kJoinGate) return std::nullopt;
  }
  return Membership{motion, surprise};
}

bool move_together(const MotionCandidate& a, const MotionCandidate& b, const Ground& ground) noexcept {
  const Landmark& first = a.fit.landmark;
  const Landmark& second = b.fit.landmark;
  double inverse_range = std::max(guess_inverse_range(first, ground), guess_inverse_range(second, ground));
  if (a.metric || b.metric) inverse_range = (a.metric ? first : second).inverse_depth;
  const auto place = [&](const MotionCandidate& point) -> Vec3 {
    const Landmark& ray = point.fit.landmark;
    return ray.origin + ray.direction / (point.metric ? ray.inverse_depth : inverse_range);
  };
  const Vec3 offset = place(a) - place(b);
  const double along = offset.dot(first.direction);
  const double slack = a.metric && b.metric ? 2 * std::hypot(depth_sigma(a), depth_sigma(b)) : 0;
  const double gap = std::max(0.0, std::abs(along) - std::min(slack, 3.0));
  if (offset.squaredNorm() - square(along) + square(gap) > square(kNeighbourM)) return false;

  const PointMotion one = motion_at(a, inverse_range);
  const PointMotion other = motion_at(b, inverse_range);
  const Mat3 covariance = one.velocity_covariance + other.velocity_covariance + 2 * velocity_spread(one.velocity);
  return surprise_of(one.velocity - other.velocity, covariance) < kJoinGate;
}

bool are_one(const Body& a, const Body& b) noexcept {
  const Mat3 covariance =
      a.filter.velocity_covariance() + b.filter.velocity_covariance() + 2 * velocity_spread(a.filter.velocity());
  if (surprise_of(a.filter.velocity() - b.filter.velocity(), covariance) > kJoinGate) return false;
  // Parts of one vehicle may follow each other with a gap, but they share its lane. Neighbours in two lanes do not.
  const Vec3 other = (a.axes.transpose() * b.axes).cwiseAbs() * b.size;
  Vec3 reach = (a.size + other) / 2 + Vec3::Constant(kTouchM);
  reach.y() = std::max(a.size.y(), other.y()) / 2 + kSameLaneM;
  return (a.box().local(b.filter.position()).cwiseAbs() - reach).maxCoeff() < 0;
}

}  // namespace omnibody

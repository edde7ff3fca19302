#include "omnibody/masks/joint_crf.hpp"

#include <cmath>
#include <utility>

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {
namespace {

constexpr int kClasses = kLabelNames.size();
using Classes = Eigen::Array<float, kClasses, 1>;

// The Potts weights, against kernels that sum to one.
constexpr float kClassWeight = 1.5F;
constexpr float kGreyWeight = 1.5F;
constexpr float kFlowWeight = 1.0F;
constexpr int kClassCellBits = 3;
constexpr int kMotionCellBits = 2;
constexpr float kSure = 0.02F;

/// What a class adds to the log odds of moving. Most vehicles in a street are parked, and most people are not.
/// No entry outweighs a clear measurement, so that a wrong label cannot decide.
constexpr ClassProbabilities kCompatibility = {-1, -0.7F, -0.5F, -1, -1, -0.7F, -0.5F, -0.5F, 0.5F, 1, 1, 0};

float probability(float log_odds) {
  constexpr float kCertain = 4;
  return log_odds < -kCertain ? 0 : log_odds > kCertain ? 1 : 1 / (1 + std::exp(-log_odds));
}

}  // namespace

void JointCrf::Config::declare(Keys keys) {
  keys.add("class_crf", class_crf, "Smooth a view's labels over position and grey value.");
  keys.add("motion_crf", motion_crf, "Smooth a view's motion mask over position, grey value and flow.");
  keys.add("compatibility", compatibility, 0, 4, "How far class and motion sway each other; 0 keeps them apart.");
  keys.add("iterations", iterations, 1, 10, "Rounds of mean field.");
}

JointCrf::JointCrf(const Config& config, int max_width, int max_height)
    : config_(config),
      class_messages_(max_width, max_height, kClassCellBits, kClasses),
      class_sums_(class_messages_),
      by_grey_(max_width, max_height, kMotionCellBits, 2),
      by_flow_(by_grey_),
      readiness_(max_width, max_height) {}

void JointCrf::step(const Terms& terms, ImageView<Label> labels, ImageView<float> moving) noexcept {
  for (int y = 0; y < moving.height; ++y) {
    for (int x = 0; x < moving.width; ++x) {
      moving(x, y) = probability(terms.motion(x, y));
      readiness_(x, y) = 0;
    }
  }
  const bool labelled = !terms.classes.empty();
  if (labelled) update_classes(terms, moving, true, {});
  for (int round = 1; round <= config_.iterations; ++round) {
    update_motion(terms, moving);
    if (labelled) update_classes(terms, moving, false, round == config_.iterations ? labels : ImageView<Label>());
  }
}

// Q(l) is proportional to P(l) exp(w message(l) + Q(moving) compatibility(l)). The pixels of a cell share their
// message, so its exponential is taken there. With `labels` this is the last round.
void JointCrf::update_classes(const Terms& terms, ImageView<const float> moving, bool first,
                              ImageView<Label> labels) noexcept {
  const Classes compatibility = config_.compatibility * Classes::Map(kCompatibility.data());
  const Classes if_moving = compatibility.exp();
  const bool receives = config_.class_crf && !first;
  const bool sends = config_.class_crf && labels.empty();
  if (sends) class_sums_.clear(moving.width, moving.height);
  for (int y = 0; y < moving.height; ++y) {
    for (int x = 0; x < moving.width; ++x) {
      const ClassProbabilities& given = terms.classes(x, y);
      if (given.back() == 1) {
        if (!labels.empty()) labels(x, y) = Label::kUnknown;
        continue;
      }
      Classes q = Classes::Map(given.data());
      if (receives) q *= Classes::Map(class_messages_.cell(x, y, terms.grey(x, y)));
      if (moving(x, y) > 1 - kSure) {
        q *= if_moving;
      } else if (moving(x, y) > kSure) {
        q *= (moving(x, y) * compatibility).exp();
      }
      if (!labels.empty()) {
        labels(x, y) = static_cast<Label>(std::max_element(q.data(), q.data() + kClasses) - q.data());
        continue;
      }
      q *= 1 / std::max(q.sum(), 1e-20F);
      readiness_(x, y) = (q * compatibility).sum();
      if (sends) Classes::Map(class_sums_.cell(x, y, terms.grey(x, y))) += q;
    }
  }
  if (!sends) return;
  class_sums_.blur();
  for (float* cell = class_sums_.begin(); cell != class_sums_.end(); cell += kClasses) {
    auto sums = Classes::Map(cell);
    if (const float total = sums.sum(); total > 0) sums = (sums * (kClassWeight / total)).exp();
  }
  std::swap(class_sums_, class_messages_);
}

void JointCrf::update_motion(const Terms& terms, ImageView<float> moving) noexcept {
  if (config_.motion_crf) {
    by_grey_.clear(moving.width, moving.height);
    by_flow_.clear(moving.width, moving.height);
    for (int y = 0; y < moving.height; ++y) {
      for (int x = 0; x < moving.width; ++x) {
        const Vec2f vote(2 * moving(x, y) - 1, 1);
        Vec2f::Map(by_grey_.cell(x, y, terms.grey(x, y))) += vote;
        Vec2f::Map(by_flow_.cell(x, y, terms.flow(x, y))) += vote;
      }
    }
    by_grey_.blur();
    by_flow_.blur();
  }
  for (int y = 0; y < moving.height; ++y) {
    for (int x = 0; x < moving.width; ++x) {
      float log_odds = terms.motion(x, y) + readiness_(x, y);
      if (config_.motion_crf) {
        const float* grey = by_grey_.cell(x, y, terms.grey(x, y));
        const float* flow = by_flow_.cell(x, y, terms.flow(x, y));
        log_odds += kGreyWeight * grey[0] / grey[1] + kFlowWeight * flow[0] / flow[1];
      }
      moving(x, y) = probability(log_odds);
    }
  }
}

}  // namespace omnibody

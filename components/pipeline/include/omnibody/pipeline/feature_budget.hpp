#pragma once

#include <algorithm>
#include <cstdint>

#include "omnibody/platform/time.hpp"

namespace omnibody {

/// The share of its features that the frame lane can afford in real time. It falls fast and rises slowly.
class FeatureBudget {
 public:
  FeatureBudget(Nanoseconds deadline_ns, float min_share) noexcept : deadline_ns_(deadline_ns), min_share_(min_share) {}

  /// After each set: its latency, and whether the next one is already waiting.
  void update(Nanoseconds latency_ns, bool backlog) noexcept {
    if (share_ < 1) ++reduced_sets_;
    if (backlog || latency_ns > deadline_ns_) {
      share_ = std::max(min_share_, share_ * kShrinkFactor);
    } else if (static_cast<double>(latency_ns) < kRoomyShareOfDeadline * static_cast<double>(deadline_ns_)) {
      share_ = std::min(1.0F, share_ + kRecoveryStep);
    }
  }

  float share() const noexcept { return share_; }
  std::uint64_t reduced_sets() const noexcept { return reduced_sets_; }

 private:
  static constexpr float kShrinkFactor = 0.8F;
  static constexpr float kRecoveryStep = 0.05F;
  static constexpr double kRoomyShareOfDeadline = 0.8;

  Nanoseconds deadline_ns_;
  float min_share_;
  float share_ = 1;
  std::uint64_t reduced_sets_ = 0;
};

}  // namespace omnibody

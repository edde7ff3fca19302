#pragma once

#include <array>
#include <optional>
#include <vector>

#include "dense_request.hpp"
#include "omnibody/pipeline/frame_lane.hpp"
#include "omnibody/pipeline/pipeline.hpp"
#include "omnibody/pipeline/view_plan.hpp"

namespace omnibody {

/// The frame lane's end of the dense lane. It takes the cameras in turn, keeps the last few images of the one that is
/// next, and says when an update is due. That depends on the sets' stamps alone, never on how long anything took.
class ViewCollector {
 public:
  /// `periods_ns` is the time that follows an update of each camera. The rig must outlive the collector.
  ViewCollector(const Config& config, const Rig& rig, std::vector<ViewPlan> plans,
                std::array<Nanoseconds, kMaxCameras> periods_ns);

  /// A message with room for any request.
  DenseRequest blank_request() const;

  /// Call it first in each set. Updates are spaced out while `overloaded`.
  bool due(const FrameLane& lane, const FrameResult& result, bool overloaded) noexcept;
  /// Only if an update is due. The turn passes to the next camera.
  void fill(const FrameLane& lane, const FrameResult& result, DenseRequest& request) noexcept;
  /// Call it last in each set.
  void remember(const FrameLane& lane, const FrameResult& result) noexcept;

 private:
  static constexpr int kRecentShots = 8;

  void follow_corrections(const PoseHistory& history) noexcept;
  void pass_turn() noexcept;
  void take(const FrameLane& lane, const FrameResult& result, int camera, Shot& shot) const noexcept;
  /// The kept image of the present camera whose `measure` is nearest to `wanted`, within a factor; or null.
  template <typename Measure>
  const Shot* nearest(double wanted, double factor, Measure measure) const noexcept;

  const Rig* rig_;
  std::vector<ViewPlan> plans_;
  std::array<Nanoseconds, kMaxCameras> periods_ns_;
  double baseline_m_;
  std::size_t max_movers_, max_seeds_;
  int max_pixels_ = 0;
  std::vector<Shot> shots_;  // A ring of recent ones, then each camera's image of its last update.
  int next_shot_ = 0;
  int camera_ = 0;
  std::optional<Moment> last_set_;
  Nanoseconds waiting_since_ns_ = 0;
  Nanoseconds period_ns_ = 0;
};

}  // namespace omnibody

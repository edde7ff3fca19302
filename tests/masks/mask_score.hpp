#pragma once

#include "omnibody/pipeline/pipeline.hpp"
#include "omnibody/platform/account.hpp"
#include "omnibody/simulator/simulation.hpp"

namespace omnibody::test {

/// Counts a run's mask pixels against the simulator's truth. Movers beyond kMaxRangeM count neither way, and neither
/// do those that stand still at the moment.
class MaskScore : public MaskSink, public ResultSink {
 public:
  static constexpr float kMaxRangeM = 20;
  static constexpr double kMinSpeedMps = 0.5;

  explicit MaskScore(const Simulation& simulation) : simulation_(&simulation) {}

  void publish(const FrameResult&) noexcept override {}
  void publish(const MaskResult& result) noexcept override {
    const AccountScope scope(Account::kWriters);
    const auto set = static_cast<std::size_t>(result.index);
    const Image<TruthPixel> truth = simulation_->truth_image(set, result.camera);
    const std::vector<TruthObject> objects = simulation_->objects(set);
    const auto& [mask, level] = result.movers;
    for (int y = 0; y < mask.height; ++y) {
      for (int x = 0; x < mask.width; ++x) {
        const TruthPixel& pixel = truth(x << level, y << level);
        const bool marked = mask(x, y) != 0;
        if (pixel.mover < 0) {
          wrong += marked;
        } else if (pixel.range <= kMaxRangeM &&
                   std::ranges::find(objects, pixel.mover, &TruthObject::id)->velocity.norm() >= kMinSpeedMps) {
          ++(marked ? found : missed);
        }
      }
    }
  }

  double iou() const { return found / std::max(found + missed + wrong, 1.0); }

  double found = 0;
  double missed = 0;
  double wrong = 0;

 private:
  const Simulation* simulation_;
};

}  // namespace omnibody::test

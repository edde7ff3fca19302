#pragma once

#include <span>

#include "omnibody/objects/attention.hpp"
#include "omnibody/objects/body_estimator.hpp"
#include "omnibody/objects/moving_object.hpp"

namespace omnibody {

/// Gathers mobile points into bodies, and follows those through time.
class ObjectTracker {
 public:
  struct Config {
    int max_objects = 32;
    int min_points = 3;
    float min_speed_mps = 0.5F;

    float keep_hidden_s = 1.5F;
    float keep_stopped_s = 3;
    ObjectAdjuster::Config adjuster;

    void declare(const Keys& keys) {
      keys.add("max_objects", max_objects, 1, 256, "Beyond this many, the nearest are kept and the rest counted.");
      keys.add("min_points", min_points, 2, 32, "Mobile points that begin an object; twice as many without stereo.");
      keys.add("min_speed_mps", min_speed_mps, 0, 50, "Anything slower stands still.");

      keys.add("keep_hidden_s", keep_hidden_s, 0, 30, "An object that is out of sight keeps its id this long.");
      keys.add("keep_stopped_s", keep_stopped_s, 0, 600, "An object that stands this long becomes background.");
      adjuster.declare(keys.section("adjustment"));
    }
  };

  /// The rig must outlive the tracker.
  ObjectTracker(const Config& config, const Rig& rig);

  /// The confirmed objects, by id. Marks their tracks. The result is valid until the next step.
  std::span<const MovingObject> step(std::span<const MotionCandidate> candidates, TrackTable& tracks,
                                     const EgoState& ego) noexcept;
  /// Where bodies, confirmed or not, will be at a later time. Valid until the next call.
  std::span<const MoverRegion> regions(Nanoseconds stamp_ns) noexcept { return attention_.regions(bodies_, stamp_ns); }
  void report(Counters& counters) const;

 private:
  static constexpr std::size_t kMaxSeeds = 192;

  void associate(std::span<const MotionCandidate> candidates, const EgoState& ego) noexcept;
  void split(Body& body) noexcept;
  void begin_bodies(const EgoState& ego) noexcept;
  void begin_body(std::span<const MotionCandidate* const> cluster, const EgoState& ego) noexcept;
  void weigh(Body& body, const BodyEstimator::Support& support, TrackTable& tracks, const EgoState& ego,
             double interval_s) noexcept;
  void merge() noexcept;
  bool expired(const Body& body) const noexcept;
  void mark_tracks(TrackTable& tracks) noexcept;
  void publish(const EgoState& ego) noexcept;

  Config config_;
  const Rig* rig_;
  BodyEstimator estimator_;
  FixedVector<Body> bodies_;
  InlineVector<const MotionCandidate*, kMaxSeeds> seeds_;

  FixedVector<MovingObject> objects_;
  Attention attention_;
  Nanoseconds stamp_ns_ = 0;
  std::uint64_t next_key_ = 1;
  std::uint64_t next_id_ = 1;
  std::uint64_t overflows_ = 0;
  std::uint64_t refused_members_ = 0;
};

}  // namespace omnibody

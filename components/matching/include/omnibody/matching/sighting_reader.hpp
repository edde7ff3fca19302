#pragma once

#include <limits>
#include <span>

#include "omnibody/geometry/point_fit.hpp"
#include "omnibody/matching/track.hpp"

namespace omnibody {

/// Gives a track's stored sightings in the world frame.
class SightingReader {
 public:
  /// The rig must outlive the reader.
  explicit SightingReader(const Rig& rig) : rig_(&rig) {}

  /// The set before this one is never too old. Oldest first, and valid until the next call.
  std::span<const WorldSighting> read(const Track& track, const PoseHistory& history,
                                      double max_age_s = std::numeric_limits<double>::max()) noexcept;

 private:
  const Rig* rig_;
  InlineVector<WorldSighting, 2 * PoseHistory::kSlots> sightings_;
};

/// The first sighting of the latest moment.
inline const WorldSighting& latest(std::span<const WorldSighting> sightings) noexcept {
  const std::size_t last = sightings.size() - 1;
  return last > 0 && sightings[last - 1].time_s == sightings[last].time_s ? sightings[last - 1] : sightings[last];
}

/// How many moments have two sightings.
inline int stereo_moments(std::span<const WorldSighting> sightings) noexcept {
  int count = 0;
  for (std::size_t i = 1; i < sightings.size(); ++i) count += sightings[i].time_s == sightings[i - 1].time_s ? 1 : 0;
  return count;
}

}  // namespace omnibody

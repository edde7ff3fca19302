#include "omnibody/matching/sighting_reader.hpp"

namespace omnibody {

std::span<const WorldSighting> SightingReader::read(const Track& track, const PoseHistory& history,
                                                    double max_age_s) noexcept {
  sightings_.clear();
  for (const Moment& moment : history.moments()) {
    const double time_s = to_seconds(moment.stamp_ns - history.newest().stamp_ns);
    if (-time_s > max_age_s && &moment + 1 < &history.newest()) continue;
    const Mat3& R_world_body = moment.T_world_body.rotation;
    for (const Sighting& sighting : track.sightings[moment.slot]) {
      sightings_.push_back(
          {sighting.whiten.cast<double>() * R_world_body.transpose(), R_world_body * sighting.bearing.cast<double>(),
           moment.T_world_body * (*rig_)[sighting.camera].T_body_camera.translation, time_s, sighting.camera});
    }
  }
  return sightings_;
}

}  // namespace omnibody

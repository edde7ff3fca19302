#pragma once

#include <array>
#include <span>
#include <vector>

#include "omnibody/odometry/window_solver.hpp"

namespace omnibody {

inline constexpr int kPackLanes = 8;
/// The squared error of a landmark behind its camera, whose true error may be small.
inline constexpr float kBehindSquaredError = 1e6F;

/// One number of each of eight landmarks.
struct alignas(sizeof(float) * kPackLanes) Pack {
  float lane[kPackLanes] = {};
};
using Pack3 = std::array<Pack, 3>;

/// A lane without a sighting is all zero, and so adds nothing.
struct SightingPack {
  std::array<Pack3, 2> whiten;
  Pack3 bearing;
  Pack3 camera_in_body;
  Pack squared_error;
};

/// A pack of landmarks as one keyframe sees it.
struct ViewPack {
  int keyframe = 0;
  int sighting_count = 0;
  std::array<SightingPack, 2> sightings;
  std::array<Pack3, 6> coupling;  ///< H_pose_landmark L^-T
};

struct LandmarkPack {
  struct Estimate {
    Pack3 direction;
    Pack inverse_depth;
  };
  std::span<ViewPack> views;  ///< In rising order of keyframe.
  Pack3 origin;
  Pack depth_is_free;                 ///< One or zero.
  std::array<Estimate, 2> estimates;  ///< The accepted one and the one on trial take turns.
  /// The lower triangle of L by rows, with its diagonal inverted; L L^T is the landmark's damped Hessian.
  std::array<Pack, 6> factor;
  Pack3 gradient;  ///< L^-1 g_landmark
};

/// Lays a window out for SIMD. Landmarks that span the same keyframes share a pack, so that few lanes are empty.
class LandmarkPacks {
 public:
  LandmarkPacks(const Rig& rig, int max_keyframes, int max_landmarks);

  /// Fills estimate 0. Positions are taken from `centre`, near which single precision is enough.
  std::span<LandmarkPack> pack(std::span<WindowTrack* const> tracks, const Vec3& centre) noexcept;
  /// Writes the landmarks and the errors back to the same tracks.
  void unpack(std::span<WindowTrack* const> tracks, int estimate) const noexcept;

 private:
  struct Place {
    int keyframe_span = 0;
    int track = 0;
    auto operator<=>(const Place&) const = default;
  };

  std::vector<Vec3f> cameras_in_body_;
  FixedVector<Place> order_;
  std::vector<LandmarkPack> packs_;
  std::vector<ViewPack> views_;
};

}  // namespace omnibody

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

/// The SIMD steps of SIFT's scale space, one row at a time.
namespace omnibody::sift {

/// Grey levels less 128, times kGreyLevel. The sum of two still fits.
using Sample = std::int16_t;
inline constexpr int kGreyLevel = 128;

inline constexpr int kLayers = 3;            ///< Differences of Gaussians searched in each octave.
inline constexpr int kLevels = kLayers + 3;  ///< Gaussians in each octave.
inline constexpr int kScratchRows = 3 * kLayers + 1;
inline constexpr int kMaxRadius = 5;
inline constexpr int kMaxLanes = 32;  ///< Rows are padded to a multiple of this, and steps may use the padding.

/// One half of a symmetric kernel whose whole sums to 2^15.
struct Kernel {
  int radius = 0;
  std::array<std::int16_t, kMaxRadius + 1> weights{};
};

/// The rows of one blur level: all of them, or a ring of the latest.
struct Plane {
  Sample* data = nullptr;
  int width = 0;
  int height = 0;
  std::ptrdiff_t stride = 0;
  int row_mask = -1;

  Sample* row(int y) const noexcept { return data + (y & row_mask) * stride; }
};

/// From `begin` up to, but not including, `end`.
struct Interval {
  int begin = 0;
  int end = 0;
};

/// Each level's rows above, at and below the one being searched.
using RowWindow = std::array<std::array<const Sample*, 3>, kLevels>;

struct Candidate {
  int x = 0;
  int layer = 0;  ///< Level layer + 1 less level layer, from 1 to kLayers.
};

void widen_row(const std::uint8_t* pixels, int width, Sample* out) noexcept;

/// Every second sample, `width` of them.
void halve_row(const Sample* samples, int width, Sample* out) noexcept;

/// Row y of the blurred plane, whose edges are repeated. `scratch` has a row's room, and kMaxLanes more on both sides.
void blur_row(const Plane& plane, const Kernel& kernel, int y, Interval columns, Sample* scratch, Sample* out) noexcept;

/// Finds the differences of Gaussians beyond the threshold that none of their 26 neighbours exceeds and none of the 9
/// to the left equals. The columns exclude the row's ends. `scratch` has room for kScratchRows and kMaxLanes more
/// on both sides, `out` for kLayers a column. Returns their number.
int find_candidates(const RowWindow& rows, Interval columns, Sample threshold, Sample* scratch,
                    Candidate* out) noexcept;

}  // namespace omnibody::sift

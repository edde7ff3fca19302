#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "omnibody/stereo/census.hpp"

/// The memory of the semi-global matcher's sweep. Every row starts on a cache line and may be read beyond its ends.
namespace omnibody::sweep {

using Byte = std::uint8_t;

/// The census is kept four bits to a byte, ready to be the index of a vector table look-up.
inline constexpr int kPlanes = census::kPattern.size() / 4;
inline constexpr int kRingRows = 2 * census::kReachY + 1;
/// With it, a path's cost still fits a byte.
inline constexpr int kMaxJumpPenalty = 255 - 4 * kPlanes * (2 * census::kWindowRadius + 1);

/// One image's rows.
struct Side {
  std::array<Byte*, kRingRows> ring;
  std::array<Byte*, kPlanes> planes;
  Byte* valid;
  Byte* winner;
  Byte unseen;  ///< Added to the planes where the image is not valid.

  Byte* grey(int y) const noexcept { return ring[(y + kRingRows) % kRingRows]; }
};

struct State {
  static std::size_t bytes(int width, int height, int disparities) noexcept;
  /// Lays itself out in `memory`, and clears it.
  State(Byte* memory, int width, int height, int disparity_count) noexcept;

  /// A path's costs in row y, a row of cells for each disparity and then one of their least. The path moves by
  /// `direction` columns a row, and so does this window on its cells: each is updated in place.
  Byte* path(int direction, int y) const noexcept { return paths[direction + 1] - direction * y; }

  int padded_width;
  int disparities;
  std::ptrdiff_t path_stride;
  std::ptrdiff_t sum_stride;
  Side left;
  Side right;
  std::array<Byte*, 3> paths;
  Byte* sums;  ///< Of the paths, a row for each disparity.
  Byte* before;
  Byte* after;
  Byte* agreed;
  int step_penalty = 0;
  int jump_penalty = 0;
  int min_margin = 0;
};

}  // namespace omnibody::sweep

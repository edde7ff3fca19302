#pragma once

#include <array>
#include <cstdint>

#include "omnibody/platform/label.hpp"

namespace omnibody {

inline constexpr int kBlockSide = 8;  ///< In voxels.
inline constexpr int kBlockVoxels = kBlockSide * kBlockSide * kBlockSide;
inline constexpr int kTileSide = 4;  ///< In blocks. A tile is what leaves memory and comes back.
inline constexpr int kTileBlocks = kTileSide * kTileSide * kTileSide;

/// A place in the grid of voxels, of blocks or of tiles. Voxel (0, 0, 0) has its lowest corner at the origin.
struct GridIndex {
  std::int32_t x = 0;
  std::int32_t y = 0;
  std::int32_t z = 0;

  bool operator==(const GridIndex&) const = default;
  GridIndex operator+(const GridIndex& other) const noexcept { return {x + other.x, y + other.y, z + other.z}; }
  GridIndex operator*(int factor) const noexcept { return {x * factor, y * factor, z * factor}; }

  std::uint64_t hash() const noexcept {
    const std::uint64_t sum = static_cast<std::uint32_t>(x) * 0x9E3779B97F4A7C15ULL +
                              static_cast<std::uint32_t>(y) * 0xBF58476D1CE4E5B9ULL +
                              static_cast<std::uint32_t>(z) * 0x94D049BB133111EBULL;
    return ((sum ^ (sum >> 32)) * 0x9E3779B97F4A7C15ULL) >> 24;
  }
};

/// No voxel's index reaches this on any axis, so sums of indices do not overflow.
inline constexpr std::int32_t kMaxVoxelIndex = 1 << 30;

constexpr GridIndex block_of(const GridIndex& voxel) noexcept { return {voxel.x >> 3, voxel.y >> 3, voxel.z >> 3}; }
constexpr GridIndex tile_of(const GridIndex& block) noexcept { return {block.x >> 2, block.y >> 2, block.z >> 2}; }
constexpr int place_in_block(const GridIndex& v) noexcept { return (v.x & 7) + 8 * (v.y & 7) + 64 * (v.z & 7); }
constexpr int place_in_tile(const GridIndex& b) noexcept { return (b.x & 3) + 4 * (b.y & 3) + 16 * (b.z & 3); }
inline GridIndex block_in_tile(const GridIndex& tile, int place) noexcept {
  return tile * kTileSide + GridIndex{place & 3, (place >> 2) & 3, place >> 4};
}

/// The voxels of a block, one plane for each quantity. map.obm stores exactly these bytes (docs/map.md).
struct VoxelBlock {
  static constexpr int kDistanceUnit = 256;  ///< One voxel's side.
  static constexpr int kWeightUnit = 256;    ///< One view without noise.

  template <typename T>
  using Plane = std::array<T, kBlockVoxels>;
  static constexpr Plane<Label> kUnlabelled = [] {
    Plane<Label> plane{};
    plane.fill(Label::kUnknown);
    return plane;
  }();

  Plane<std::int16_t> distance{};     ///< From the centre to the surface, truncated; negative behind it.
  Plane<std::uint16_t> weight{};      ///< Zero: never seen.
  Plane<std::uint8_t> grey{};         ///< Zero: never near a surface.
  Plane<Label> label = kUnlabelled;   ///< The CRF's choice, else `first`.
  Plane<Label> first = kUnlabelled;   ///< The label with the most votes.
  Plane<Label> second = kUnlabelled;  ///< The runner-up.
  Plane<std::uint8_t> first_votes{};
  Plane<std::uint8_t> second_votes{};

  /// Whether a voxel that is known lies behind the surface, or within half its diagonal of it.
  bool is_solid(int place) const noexcept { return distance[place] <= kDistanceUnit * 7 / 8; }
  bool operator==(const VoxelBlock&) const = default;
};

/// What it takes to turn blocks into a surface.
struct VoxelScale {
  double voxel_m = 0;
  std::uint16_t min_weight = 1;  ///< A lighter voxel counts as unknown.
};

}  // namespace omnibody

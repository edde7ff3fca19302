#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <limits>

#include "omnibody/mapping/voxel_block.hpp"

namespace omnibody {

/// A block's voxels and those within `Margin` of it, in one array.
template <int Margin>
struct Surroundings {
  static constexpr int kSide = kBlockSide + 2 * Margin;
  static constexpr int kVoxels = kSide * kSide * kSide;
  static constexpr std::array<int, 3> kSteps = {1, kSide, kSide* kSide};
  static constexpr std::int16_t kUnknown = std::numeric_limits<std::int16_t>::min();
  /// A true distance changes by one voxel from voxel to voxel. A leap is the edge of a shadow, and no surface.
  static constexpr int kMaxChange = 2 * VoxelBlock::kDistanceUnit;

  std::array<std::int16_t, kVoxels> distance;
  std::array<std::uint8_t, kVoxels> grey;
  std::array<Label, kVoxels> label;

  /// From the block's lowest voxel.
  static constexpr int at(int x, int y, int z) noexcept {
    return x + Margin + kSide * (y + Margin + kSide * (z + Margin));
  }

  static constexpr GridIndex voxel_at(int at) noexcept {
    return {at % kSide - Margin, at / kSide % kSide - Margin, at / (kSide * kSide) - Margin};
  }

  /// `find(GridIndex)` gives a block, or null.
  template <typename Find>
  void gather(const GridIndex& block, std::uint16_t min_weight, Find&& find) noexcept {
    distance.fill(kUnknown);
    for (int z = -1; z <= 1; ++z)
      for (int y = -1; y <= 1; ++y)
        for (int x = -1; x <= 1; ++x)
          if (const VoxelBlock* source = find(block + GridIndex{x, y, z})) copy(*source, {x, y, z}, min_weight);
  }

  /// Whether the surface passes between two neighbouring voxels.
  bool crossed(int a, int b) const noexcept {
    return (distance[a] < 0) != (distance[b] < 0) && distance[a] != kUnknown && distance[b] != kUnknown &&
           std::abs(distance[a] - distance[b]) <= kMaxChange;
  }

 private:
  void copy(const VoxelBlock& source, const GridIndex& side, std::uint16_t min_weight) noexcept {
    const auto begin = [](int offset) { return std::max(offset * kBlockSide, -Margin); };
    const auto end = [](int offset) { return std::min((offset + 1) * kBlockSide, kBlockSide + Margin); };
    for (int z = begin(side.z); z < end(side.z); ++z)
      for (int y = begin(side.y); y < end(side.y); ++y)
        for (int x = begin(side.x); x < end(side.x); ++x) {
          const int from = place_in_block({x, y, z});
          if (source.weight[from] < min_weight) continue;
          const int to = at(x, y, z);
          distance[to] = source.distance[from];
          grey[to] = source.grey[from];
          label[to] = source.label[from];
        }
  }
};

}  // namespace omnibody

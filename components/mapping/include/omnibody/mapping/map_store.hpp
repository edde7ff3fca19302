#pragma once

#include <cstdint>
#include <vector>

#include "omnibody/mapping/voxel_block.hpp"

namespace omnibody {

/// A mover's voxels in its own frame: a box of blocks about the origin, x counting fastest.
struct MoverVolume {
  static constexpr GridIndex kBlocks{8, 4, 4};

  std::uint64_t id = 0;
  VoxelScale scale;
  std::vector<VoxelBlock> blocks = std::vector<VoxelBlock>(kBlocks.x * kBlocks.y * kBlocks.z);

  static GridIndex block_at(int place) noexcept {
    return {place % kBlocks.x - kBlocks.x / 2, place / kBlocks.x % kBlocks.y - kBlocks.y / 2,
            place / (kBlocks.x * kBlocks.y) - kBlocks.z / 2};
  }
};

struct PlacedBlock {
  GridIndex index;
  VoxelBlock voxels;
};

/// Where the part of a map lives that is not in memory. The map calls it from one thread of its own, which may block
/// and allocate. A store keeps its failures for its owner to ask about.
class MapStore {
 public:
  /// Replaces what was saved for that block before.
  virtual void save(const PlacedBlock& block) noexcept = 0;
  /// Appends the saved blocks of a tile.
  virtual void load(const GridIndex& tile, std::vector<PlacedBlock>& blocks) noexcept = 0;
  /// A mover that has not been seen for a while.
  virtual void save(const MoverVolume& mover) noexcept = 0;

 protected:
  ~MapStore() = default;
};

/// What the map does when its store is behind.
enum class StorePace : std::uint8_t {
  kWait,      ///< It waits, so the map does not depend on timing.
  kNeverWait  ///< It fuses into fresh blocks, and merges the stored ones when they arrive.
};

}  // namespace omnibody

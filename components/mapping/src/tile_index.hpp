#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>

#include "file.hpp"
#include "omnibody/mapping/voxel_block.hpp"

namespace omnibody {

/// Where each block's latest record is: a hash table of tiles in a temporary file, which doubles when half full.
class TileIndex {
 public:
  using Offsets = std::array<std::uint64_t, kTileBlocks>;  ///< Zero where there is no block.

  explicit TileIndex(const std::filesystem::path& folder);

  /// Returns whether the block is new.
  bool set(const GridIndex& block, std::uint64_t offset);
  Offsets get(const GridIndex& tile) const;
  void for_each_tile(const std::function<void(const GridIndex&)>& visit) const;

 private:
  struct Slot {
    GridIndex tile;
    std::uint32_t used = 0;
    Offsets offsets{};
  };
  struct Table {
    File file;
    std::uint64_t slots = 0;

    Slot read(std::uint64_t place) const;
    void write(std::uint64_t place, const Slot& slot);
    /// The place of the tile, or the free one where it belongs.
    std::uint64_t find(const GridIndex& tile, Slot& slot) const;
  };

  void grow();

  std::filesystem::path folder_;
  Table table_;
  std::uint64_t tiles_ = 0;
};

}  // namespace omnibody

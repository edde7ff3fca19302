#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <vector>

#include "omnibody/mapping/map_store.hpp"

namespace omnibody {

struct MapFileInfo {
  std::uint32_t version = 0;
  VoxelScale scale;
  std::uint64_t blocks = 0;
  std::uint64_t records = 0;  ///< A block has one for each time that it was saved.
  std::uint64_t bytes = 0;    ///< Up to the end of the last whole record.
  bool complete = false;      ///< Otherwise its writer was stopped, or is still at work.
};

/// A map.obm (docs/map.md). Its index is a temporary file, so memory does not grow with the map.
/// A file that is no map or is damaged throws InputError; a failing disk throws std::system_error.
class MapFile {
 public:
  static constexpr std::uint32_t kVersion = 1;
  static constexpr std::uint64_t kWholeTile = ~std::uint64_t{0};

  /// For reading. Tests every checksum.
  explicit MapFile(const std::filesystem::path& path);
  /// For writing and reading. Replaces the file with an empty map.
  MapFile(const std::filesystem::path& path, const VoxelScale& scale);
  ~MapFile();

  void append(const PlacedBlock& block);
  /// Marks the file as complete and waits for the disk. Nothing may be appended afterwards.
  void complete();

  /// Appends a tile's blocks. Bit place_in_tile(block) of `places` says whether a block is wanted.
  void read(const GridIndex& tile, std::vector<PlacedBlock>& blocks, std::uint64_t places = kWholeTile);
  /// In an order that depends on the file alone. `visit` may read.
  void for_each_tile(const std::function<void(const GridIndex&)>& visit) const;

  const MapFileInfo& info() const noexcept;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace omnibody

#pragma once

#include <atomic>
#include <exception>
#include <filesystem>
#include <optional>

#include "omnibody/mapping/map_file.hpp"

namespace omnibody {

/// The store that keeps a map in a folder: map.obm, objects/ID.ply and, at the end, map.ply.
class MapFolder final : public MapStore {
 public:
  /// Touches nothing yet.
  MapFolder(std::filesystem::path folder, const VoxelScale& scale);

  /// Replaces the folder's earlier map. Call it before the first view is fused. Throws std::system_error.
  void open();
  /// In place of `open`, for a run that makes no map: removes the earlier one, which would pass for its result.
  void clear() const;
  /// After VoxelMap::finish: completes map.obm and writes map.ply. Returns the first failure since `open`, if any.
  std::exception_ptr finish() noexcept;
  /// From any thread. After a failure nothing more is saved, and map.obm still opens.
  bool failed() const noexcept { return failed_; }

  void save(const PlacedBlock& block) noexcept override;
  void load(const GridIndex& tile, std::vector<PlacedBlock>& blocks) noexcept override;
  void save(const MoverVolume& mover) noexcept override;

 private:
  template <typename Work>
  void attempt(Work&& work) noexcept;

  std::filesystem::path folder_;
  VoxelScale scale_;
  std::optional<MapFile> file_;
  std::exception_ptr error_;
  std::atomic<bool> failed_ = false;
};

}  // namespace omnibody

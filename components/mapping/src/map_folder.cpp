#include "omnibody/mapping/map_folder.hpp"

#include <string>
#include <utility>

#include "omnibody/mapping/mesh_file.hpp"
#include "omnibody/platform/account.hpp"

namespace omnibody {
namespace {

/// Leaves alone whatever else a user keeps there.
void remove_meshes(const std::filesystem::path& folder) {
  std::filesystem::remove(folder / "map.ply");
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(folder / "objects", absent)) {
    const bool numbered = entry.path().stem().string().find_first_not_of("0123456789") == std::string::npos;
    if (numbered && entry.path().extension() == ".ply") std::filesystem::remove(entry.path());
  }
}

}  // namespace

MapFolder::MapFolder(std::filesystem::path folder, const VoxelScale& scale)
    : folder_(std::move(folder)), scale_(scale) {}

void MapFolder::open() {
  std::filesystem::create_directories(folder_);
  file_.emplace(folder_ / "map.obm", scale_);
  remove_meshes(folder_);
}

void MapFolder::clear() const {
  std::filesystem::remove(folder_ / "map.obm");
  remove_meshes(folder_);
}

template <typename Work>
void MapFolder::attempt(Work&& work) noexcept {
  if (failed_ || !file_) return;
  try {
    work();
  } catch (const std::exception&) {
    error_ = std::current_exception();
    failed_ = true;
  }
}

std::exception_ptr MapFolder::finish() noexcept {
  const AccountScope scope(Account::kWriters);
  attempt([&] {
    file_->complete();
    write_mesh(*file_, folder_ / "map.ply");
  });
  file_.reset();
  return error_;
}

void MapFolder::save(const PlacedBlock& block) noexcept {
  attempt([&] { file_->append(block); });
}

void MapFolder::load(const GridIndex& tile, std::vector<PlacedBlock>& blocks) noexcept {
  attempt([&] { file_->read(tile, blocks); });
}

void MapFolder::save(const MoverVolume& mover) noexcept {
  attempt([&] { write_mesh(mover, folder_ / "objects" / (std::to_string(mover.id) + ".ply")); });
}

}  // namespace omnibody

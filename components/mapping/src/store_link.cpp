#include "store_link.hpp"

#include <algorithm>

#include "omnibody/platform/account.hpp"

namespace omnibody {

StoreLink::StoreLink(MapStore& store, StorePace pace, int movers)
    : store_(store), pace_(pace), volumes_(movers, MoverVolume{}), loaded_(kTileBlocks), thread_([this] { serve(); }) {}

StoreLink::~StoreLink() { close(); }

void StoreLink::save(const GridIndex& index, const VoxelBlock& voxels) noexcept {
  requests_.push_or_wait({Task::kSaveBlock, nullptr, {index, voxels}});
}

void StoreLink::load(const GridIndex& tile) noexcept { requests_.push_or_wait({Task::kLoadTile, nullptr, {tile, {}}}); }

void StoreLink::save(MoverVolume& mover) noexcept { requests_.push_or_wait({Task::kSaveMover, &mover, {}}); }

void StoreLink::close() noexcept {
  if (!thread_.joinable()) return;
  requests_.close();
  while (answers_.pop()) continue;  // The thread may be waiting for room there.
  thread_.join();
}

void StoreLink::serve() noexcept {
  const AccountScope scope(Account::kWriters);
  while (const auto request = requests_.pop()) {
    switch (request->task) {
      case Task::kSaveBlock:
        store_.save(request->block);
        break;
      case Task::kLoadTile:
        loaded_.clear();
        store_.load(request->block.index, loaded_);
        for (const PlacedBlock& block : loaded_) answers_.push_or_wait({false, block});
        answers_.push_or_wait({true, request->block});
        break;
      case Task::kSaveMover:
        store_.save(*request->mover);
        std::fill(request->mover->blocks.begin(), request->mover->blocks.end(), VoxelBlock{});
        volumes_.release(*request->mover);
        break;
    }
  }
  answers_.close();
}

}  // namespace omnibody

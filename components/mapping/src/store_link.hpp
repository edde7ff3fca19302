#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <thread>

#include "omnibody/mapping/map_store.hpp"
#include "omnibody/platform/bounded_queue.hpp"
#include "omnibody/platform/pool.hpp"

namespace omnibody {

/// The queues to and from a store, and the thread that serves them in order.
class StoreLink {
 public:
  static constexpr std::size_t kMaxRequests = 1024;
  /// The answers for this many tiles always fit, so the thread cannot be waiting for a map that waits for it.
  static constexpr int kMaxAwaitedTiles = 8;
  static constexpr std::size_t kMaxAnswers = kMaxAwaitedTiles * (kTileBlocks + 1);

  /// One block of a tile; or, after them all, the tile's end with its index.
  struct Answer {
    bool ends_tile = false;
    PlacedBlock block;
  };

  StoreLink(MapStore& store, StorePace pace, int movers);
  ~StoreLink();

  bool waits() const noexcept { return pace_ == StorePace::kWait; }
  /// Only while no tile is awaited.
  void wait_from_now_on() noexcept { pace_ = StorePace::kWait; }
  /// How many requests may be sent now.
  std::size_t room() const noexcept { return waits() ? kMaxRequests : kMaxRequests - requests_.size(); }

  void save(const GridIndex& index, const VoxelBlock& voxels) noexcept;
  void load(const GridIndex& tile) noexcept;
  std::optional<Answer> answer(bool wait) noexcept { return wait ? answers_.pop() : answers_.try_pop(); }

  /// An empty volume, or null. The caller must hold fewer than `movers`.
  MoverVolume* borrow_volume() noexcept { return waits() ? &volumes_.acquire_or_wait() : volumes_.try_acquire(); }
  /// Also gives the volume back.
  void save(MoverVolume& mover) noexcept;

  /// Waits until the store has all that was sent.
  void close() noexcept;

 private:
  enum class Task : std::uint8_t { kSaveBlock, kLoadTile, kSaveMover };
  struct Request {
    Task task = Task::kSaveBlock;
    MoverVolume* mover = nullptr;
    PlacedBlock block;
  };

  void serve() noexcept;

  MapStore& store_;
  StorePace pace_;
  BoundedQueue<Request> requests_{kMaxRequests};
  BoundedQueue<Answer> answers_{kMaxAnswers};
  Pool<MoverVolume> volumes_;
  std::vector<PlacedBlock> loaded_;
  std::thread thread_;
};

}  // namespace omnibody

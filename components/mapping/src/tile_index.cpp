#include "tile_index.hpp"

#include <utility>

namespace omnibody {
namespace {

constexpr std::uint64_t kFirstSlots = 64;

}  // namespace

// What was never written reads as zeros or not at all: either way, as an unused slot.
TileIndex::Slot TileIndex::Table::read(std::uint64_t place) const {
  Slot slot;
  file.read(place * sizeof slot, &slot, sizeof slot);
  return slot;
}

void TileIndex::Table::write(std::uint64_t place, const Slot& slot) {
  file.write(place * sizeof slot, &slot, sizeof slot);
}

std::uint64_t TileIndex::Table::find(const GridIndex& tile, Slot& slot) const {
  for (std::uint64_t place = tile.hash() % slots;; place = (place + 1) % slots) {
    slot = read(place);
    if (slot.used == 0 || slot.tile == tile) return place;
  }
}

TileIndex::TileIndex(const std::filesystem::path& folder)
    : folder_(folder), table_{File::temporary(folder), kFirstSlots} {}

bool TileIndex::set(const GridIndex& block, std::uint64_t offset) {
  if (2 * tiles_ >= table_.slots) grow();
  Slot slot;
  const std::uint64_t place = table_.find(tile_of(block), slot);
  if (slot.used == 0) ++tiles_;
  slot.tile = tile_of(block);
  slot.used = 1;
  const bool is_new = std::exchange(slot.offsets[place_in_tile(block)], offset) == 0;
  table_.write(place, slot);
  return is_new;
}

TileIndex::Offsets TileIndex::get(const GridIndex& tile) const {
  Slot slot;
  table_.find(tile, slot);
  return slot.offsets;
}

void TileIndex::for_each_tile(const std::function<void(const GridIndex&)>& visit) const {
  for (std::uint64_t place = 0; place < table_.slots; ++place)
    if (const Slot slot = table_.read(place); slot.used != 0) visit(slot.tile);
}

void TileIndex::grow() {
  Table larger{File::temporary(folder_), 2 * table_.slots};
  Slot unused;
  for (std::uint64_t place = 0; place < table_.slots; ++place)
    if (const Slot slot = table_.read(place); slot.used != 0) larger.write(larger.find(slot.tile, unused), slot);
  table_ = std::move(larger);
}

}  // namespace omnibody

#pragma once

#include <cstdint>
#include <vector>

#include "omnibody/matching/track.hpp"

namespace omnibody {

/// The live tracks, in rising order of id. Overflow policy: no new track begins, and that is counted.
class TrackTable {
 public:
  explicit TrackTable(std::size_t capacity);

  /// A track with a new id and no view; null when full.
  Track* add() noexcept;

  template <typename Predicate>
  void erase_if(Predicate predicate) noexcept {
    live_.erase_if([&](Track* track) { return predicate(*track) && free_.push_back(track); });
  }

  /// A track stays where it is in memory for as long as it lives.
  Track* const* begin() noexcept { return live_.begin(); }
  Track* const* end() noexcept { return live_.end(); }

  std::size_t size() const noexcept { return live_.size(); }
  std::size_t capacity() const noexcept { return storage_.size(); }
  std::uint64_t refused() const noexcept { return live_.refused(); }

 private:
  std::vector<Track> storage_;
  FixedVector<Track*> live_;
  FixedVector<Track*> free_;
  std::uint64_t next_id_ = 1;
};

}  // namespace omnibody

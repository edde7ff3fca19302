#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "omnibody/platform/image.hpp"

namespace omnibody {

/// A copy of an image and its halvings by the filter [1 4 6 4 1] / 16. Level l has x_l = x_0 / 2^l.
class Pyramid {
 public:
  /// Each level's edge pixels are repeated this far outwards, and may be read through its view.
  static constexpr int kBorder = 16;
  /// No halving has a shorter side.
  static constexpr int kMinSide = 16;
  static constexpr int kMaxSide = 16384;

  /// Has fewer levels than asked for if the image is too small, and always at least one.
  Pyramid(int width, int height, int levels);
  Pyramid(Pyramid&&) noexcept = default;
  Pyramid& operator=(Pyramid&&) noexcept = default;

  /// An image of another size than the constructor's leaves the pyramid black, so that nothing tracks.
  void build(GreyView image) noexcept;

  int levels() const noexcept { return static_cast<int>(levels_.size()); }
  /// Empty for a level that does not exist.
  GreyView level(int index) const noexcept {
    return index >= 0 && index < levels() ? GreyView(levels_[index]) : GreyView();
  }

 private:
  void finish_row(int index, int y, GreyView upcoming) noexcept;

  std::vector<std::uint8_t> pixels_;
  std::vector<ImageView<std::uint8_t>> levels_;
  std::vector<std::uint16_t> column_sums_;
};

}  // namespace omnibody

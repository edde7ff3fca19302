#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace omnibody {

/// Gaussian filtering over position and one feature of 256 values, in time that does not grow with the kernel:
/// pixels add to their cells, the cells are blurred, and each pixel reads its cell.
class BilateralGrid {
 public:
  static constexpr int kBins = 16;

  /// A cell is 2^cell_bits pixels a side and holds `channels` sums.
  BilateralGrid(int max_width, int max_height, int cell_bits, int channels);

  /// Empties the grid for an image of this size.
  void clear(int width, int height) noexcept;
  float* cell(int x, int y, std::uint8_t feature) noexcept {
    return &sums_[((y >> cell_bits_) * columns_ + (x >> cell_bits_)) * column_size_ +
                  (1 + feature / kBins) * channels_];
  }
  /// By [1 2 1] along each of the three axes.
  void blur() noexcept;

  /// All cells in turn, some of them padding.
  float* begin() noexcept { return sums_.data(); }
  float* end() noexcept { return begin() + rows_ * columns_ * column_size_; }

 private:
  int cell_bits_;
  int channels_;
  int column_size_;  // The bins of one place, with an empty one at either end.
  int columns_ = 0;
  int rows_ = 0;
  std::vector<float> sums_;
  std::vector<float> above_, row_, across_;
};

}  // namespace omnibody

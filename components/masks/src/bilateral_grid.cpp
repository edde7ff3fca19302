#include "omnibody/masks/bilateral_grid.hpp"

#include <algorithm>

namespace omnibody {
namespace {

constexpr int cells_for(int pixels, int bits) { return ((pixels - 1) >> bits) + 1; }

void binomial(const float* before, const float* at, const float* after, int count, float* __restrict out) {
  for (int i = 0; i < count; ++i) out[i] = before[i] + 2 * at[i] + after[i];
}

}  // namespace

BilateralGrid::BilateralGrid(int max_width, int max_height, int cell_bits, int channels)
    : cell_bits_(cell_bits),
      channels_(channels),
      column_size_((kBins + 2) * channels),
      sums_(static_cast<std::size_t>(cells_for(max_width, cell_bits)) * (cells_for(max_height, cell_bits) + 1) *
            column_size_),
      above_(static_cast<std::size_t>(cells_for(max_width, cell_bits) + 2) * column_size_),
      row_(above_.size()),
      across_(above_.size()) {}

void BilateralGrid::clear(int width, int height) noexcept {
  columns_ = cells_for(width, cell_bits_);
  rows_ = cells_for(height, cell_bits_);
  std::fill(begin(), end() + columns_ * column_size_, 0.0F);
}

void BilateralGrid::blur() noexcept {
  const int count = columns_ * column_size_;
  for (std::vector<float>* line : {&above_, &row_, &across_}) std::fill(line->begin(), line->end(), 0.0F);
  float* down = &row_[column_size_];
  float* across = &across_[column_size_];
  for (float* cells = begin(); cells != end(); cells += count) {
    binomial(above_.data(), cells, cells + count, count, down);
    std::copy_n(cells, count, above_.data());
    binomial(down - column_size_, down, down + column_size_, count, across);
    binomial(across - channels_, across, across + channels_, count, cells);
  }
}

}  // namespace omnibody

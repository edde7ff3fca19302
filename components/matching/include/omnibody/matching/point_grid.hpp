#pragma once

#include <algorithm>
#include <vector>

#include "omnibody/geometry/algebra.hpp"
#include "omnibody/platform/fixed_vector.hpp"

namespace omnibody {

/// Pixels in square cells, for counts and neighbourhood queries whose cost does not grow with their number.
/// Overflow policy: a point beyond the capacity is left out.
class PointGrid {
 public:
  PointGrid(int width, int height, int cell_size, std::size_t capacity)
      : cell_size_(cell_size),
        columns_((width + cell_size - 1) / cell_size),
        rows_((height + cell_size - 1) / cell_size),
        cells_(static_cast<std::size_t>(columns_) * rows_),
        points_(capacity) {}

  void clear() noexcept {
    std::fill(cells_.begin(), cells_.end(), Cell{});
    points_.clear();
  }

  /// Points are numbered in the order in which they are added.
  void add(const Vec2f& pixel) noexcept {
    Cell& cell = cells_[cell_of(pixel)];
    if (!points_.push_back({pixel, cell.last})) return;
    cell.last = static_cast<int>(points_.size()) - 1;
    ++cell.count;
  }

  /// Calls visit(number) for each point within `radius`.
  template <typename Visit>
  void near(const Vec2f& pixel, float radius, Visit visit) const noexcept {
    cells_within(pixel, Vec2f::Constant(radius), [&](int cell) {
      for (int i = cells_[cell].last; i >= 0; i = points_[i].previous) {
        if ((points_[i].pixel - pixel).squaredNorm() < square(radius)) visit(i);
      }
    });
  }

  bool any_near(const Vec2f& pixel, float radius) const noexcept {
    bool found = false;
    near(pixel, radius, [&](int) { found = true; });
    return found;
  }

  /// Calls visit(cell) for each cell that the box touches; one off the image touches the nearest cells.
  template <typename Visit>
  void cells_within(const Vec2f& centre, const Vec2f& half_size, Visit visit) const noexcept {
    const int first_column = bin(centre.x() - half_size.x(), columns_);
    const int last_column = bin(centre.x() + half_size.x(), columns_);
    const int last_row = bin(centre.y() + half_size.y(), rows_);
    for (int row = bin(centre.y() - half_size.y(), rows_); row <= last_row; ++row) {
      for (int column = first_column; column <= last_column; ++column) visit(row * columns_ + column);
    }
  }

  int cell_of(const Vec2f& pixel) const noexcept { return bin(pixel.y(), rows_) * columns_ + bin(pixel.x(), columns_); }
  Vec2f centre_of(int cell) const noexcept {
    const int row = cell / columns_;
    return (Vec2f(cell % columns_, row) + Vec2f::Constant(0.5F)) * cell_size_;
  }
  int count(int cell) const noexcept { return cells_[cell].count; }
  int cell_size() const noexcept { return cell_size_; }
  int columns() const noexcept { return columns_; }
  int rows() const noexcept { return rows_; }
  int cells() const noexcept { return columns_ * rows_; }

 private:
  struct Cell {
    int last = -1;
    int count = 0;
  };
  struct Point {
    Vec2f pixel = Vec2f::Zero();
    int previous = -1;
  };

  int bin(float coordinate, int bins) const noexcept {
    const float place = coordinate / static_cast<float>(cell_size_);
    return place > 0 ? static_cast<int>(std::min(place, static_cast<float>(bins - 1))) : 0;
  }

  int cell_size_;
  int columns_;
  int rows_;
  std::vector<Cell> cells_;
  FixedVector<Point> points_;
};

}  // namespace omnibody

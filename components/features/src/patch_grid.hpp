#pragma once

#include <cmath>

#include "omnibody/features/pyramid.hpp"
#include "omnibody/geometry/algebra.hpp"
#include "patch_kernels.hpp"

namespace omnibody {

/// Takes pixels of level 0 to pixels of a level.
inline float level_scale(int level) noexcept { return 1 / static_cast<float>(1 << level); }

/// Finite, and far from folding the patch onto a line.
inline bool usable_axes(const Mat2f& axes) noexcept {
  constexpr float kMaxElongation = 32;
  const float size = axes.squaredNorm();
  return std::isfinite(size) && size > 1e-6F && kMaxElongation * std::abs(axes.determinant()) > size;
}

/// The finest level on which samples are no more than 1.5 pixels apart, or else the coarsest.
inline int level_for(const Pyramid& pyramid, const Mat2f& axes) noexcept {
  constexpr float kMaxSpacing = 1.5F;
  int level = 0;
  for (float area = std::abs(axes.determinant()); area > square(kMaxSpacing) && level + 1 < pyramid.levels();
       area /= 4) {
    ++level;
  }
  return level;
}

inline kernels::Grid grid_on(int level, const Vec2f& centre, const Mat2f& axes) noexcept {
  const float s = level_scale(level);
  return {s * centre.x(), s * centre.y(), s * axes(0, 0), s * axes(1, 0), s * axes(0, 1), s * axes(1, 1)};
}

inline bool steps_fit(const kernels::Grid& grid) noexcept {
  return std::abs(grid.x_per_column) + std::abs(grid.x_per_row) <= kernels::Grid::kMaxStep &&
         std::abs(grid.y_per_column) + std::abs(grid.y_per_row) <= kernels::Grid::kMaxStep;
}

/// Whether all samples are within a pixel of the image; further out, its repeated edge would bias a match.
inline bool on_image(const GreyView& image, const kernels::Grid& grid, int side) noexcept {
  const float half = static_cast<float>(side - 1) / 2;
  const float reach_x = half * (std::abs(grid.x_per_column) + std::abs(grid.x_per_row));
  const float reach_y = half * (std::abs(grid.y_per_column) + std::abs(grid.y_per_row));
  return !image.empty() && steps_fit(grid) && kernels::near_image(image, grid.x - reach_x, grid.y - reach_y, 1) &&
         kernels::near_image(image, grid.x + reach_x, grid.y + reach_y, 1);
}

}  // namespace omnibody

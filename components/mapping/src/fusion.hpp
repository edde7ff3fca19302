#pragma once

#include <array>
#include <cstdint>

#include "omnibody/mapping/voxel_block.hpp"

namespace omnibody {

// Lengths here are in voxels, and distances are measured across the surface.
inline constexpr float kTruncation = 3;
inline constexpr float kDepthBehind = 1.5F;  ///< The weight has fallen to zero this far behind a surface.

/// A view thinned to about one cell for each far voxel. The ray of cell (i, j) is (sin a, cos a sin b, cos a cos b),
/// with a = first_column + column_step i and b = first_row + row_step j. The outermost cells are unknown.
struct RangeCells {
  int width = 0;
  int height = 0;
  float first_column = 0;
  float first_row = 0;
  float column_step = 0;
  float row_step = 0;
  float max_range = 0;

  const float* range = nullptr;
  const float* cosine = nullptr;  ///< Between the ray and the surface's normal.
  const float* weight = nullptr;  ///< Zero where there is no surface to fuse.
  const float* clear = nullptr;   ///< The ray and its neighbours are surely free up to here.
  const std::uint8_t* grey = nullptr;
  const Label* label = nullptr;

  /// From a block's centre to each of its voxels, in the cells' frame.
  std::array<VoxelBlock::Plane<float>, 3> offsets{};
};

/// Updates each voxel from the cell that it is seen in. Returns whether any was.
bool fuse_block(const RangeCells& cells, const std::array<float, 3>& centre, VoxelBlock& voxels) noexcept;

/// Adds the evidence of a block that was fused apart.
void merge(const VoxelBlock& older, VoxelBlock& voxels) noexcept;

}  // namespace omnibody

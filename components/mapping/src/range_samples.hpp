#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "fusion.hpp"
#include "omnibody/geometry/depth_image.hpp"
#include "omnibody/platform/fixed_vector.hpp"

namespace omnibody {

/// A view made ready for one grid of voxels. Places are in that grid, and lengths in voxels.
class RangeSamples {
 public:
  struct Target {
    Pose T_voxels_view;  ///< With its translation in metres.
    double voxel_m = 0;
    double max_range_m = 0;
    std::uint8_t mover = 0;  ///< Whose pixels are surfaces. All others only clear the space before them.
    double radius_m = 0;     ///< If not zero, only so much around the grid's origin matters.
  };

  RangeSamples();

  /// `view` must be well formed.
  void prepare(const DepthImage& view, const Target& target) noexcept;

  /// Whether the view may say anything about a cube of voxels. It may err towards yes.
  bool reaches(const GridIndex& lowest_voxel, int side) const noexcept;
  /// Appends the tiles that it reaches, nearest first.
  void find_tiles(FixedVector<GridIndex>& tiles) const noexcept;
  /// Appends the blocks at the surfaces, nearest first. A few come more than once.
  void find_surface_blocks(FixedVector<GridIndex>& blocks) const noexcept;
  /// Returns whether it changed the block.
  bool fuse(const GridIndex& block, VoxelBlock& voxels) const noexcept;

 private:
  /// Of the angles a and b of SphereGrid.
  struct Bounds {
    float min_column, max_column, min_row, max_row;
  };
  static Bounds bounds_of(const Vec3f& centre, float radius) noexcept;

  Vec3f centre_of(const GridIndex& lowest_voxel, int side) const noexcept;
  void set_frame(const SphereGrid& grid, const Target& target) noexcept;
  void pick(const DepthImage& view, const Target& target) noexcept;
  void weigh() noexcept;
  void find_clear_ranges() noexcept;

  RangeCells cells_;
  Mat3 R_cells_voxels_ = Mat3::Identity();
  Vec3 origin_ = Vec3::Zero();
  float middle_row_ = 0;  // The cells' frame is turned by this, so that their rows do not straddle b = pi.
  std::vector<float> range_;
  std::vector<float> cosine_;
  std::vector<float> weight_;
  std::vector<float> clear_;
  std::vector<float> scratch_;
  std::vector<std::uint8_t> grey_;
  std::vector<Label> label_;
  std::vector<float> column_sines_;
  std::vector<float> column_cosines_;
  std::vector<float> reach_;  // The farthest range that matters in each bin of cells.
  int bins_wide_ = 0;
};

}  // namespace omnibody

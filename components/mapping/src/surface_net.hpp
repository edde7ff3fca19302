#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "omnibody/mapping/map_store.hpp"
#include "surroundings.hpp"

namespace omnibody {

struct MeshVertex {
  std::array<float, 3> position;
  std::array<std::uint8_t, 3> colour;
  Label label;
};

struct Mesh {
  std::vector<MeshVertex> vertices;
  std::vector<std::array<std::uint32_t, 3>> triangles;  ///< Anticlockwise, seen from the free side.
};

/// Surface nets (Gibson 1998). A cell is the cube between eight voxel centres. Each cell that the surface passes
/// through gets a vertex at the mean of its edges' crossings, and each crossed edge joins its four cells' vertices.
class SurfaceNet {
 public:
  /// The surface in a box of `size` blocks from `first`. `blocks` holds those that exist in the box and next to it.
  /// Boxes that touch have equal vertices along their border. Valid until the next call.
  const Mesh& build(const GridIndex& first, const GridIndex& size, std::span<const PlacedBlock> blocks,
                    const VoxelScale& scale);

 private:
  void add_face(const GridIndex& voxel, int axis);
  std::uint32_t vertex_of(const GridIndex& cell);

  Mesh mesh_;
  Surroundings<1> around_{};
  double voxel_m_ = 0;
  GridIndex box_voxel_;    // The box's lowest voxel.
  GridIndex block_voxel_;  // The current block's, from there.
  GridIndex cells_;
  std::vector<std::int32_t> vertex_numbers_;  // By cell; -1 for none yet.
};

}  // namespace omnibody

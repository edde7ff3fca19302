#include "surface_net.hpp"

#include <cstdlib>
#include <utility>

namespace omnibody {
namespace {

using Around = Surroundings<1>;

constexpr std::array<GridIndex, 3> kAxes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

bool is_inside(const GridIndex& index, const GridIndex& size) {
  return index.x >= 0 && index.y >= 0 && index.z >= 0 && index.x < size.x && index.y < size.y && index.z < size.z;
}

int place_in(const GridIndex& index, const GridIndex& size) { return index.x + size.x * (index.y + size.y * index.z); }

}  // namespace

const Mesh& SurfaceNet::build(const GridIndex& first, const GridIndex& size, std::span<const PlacedBlock> blocks,
                              const VoxelScale& scale) {
  mesh_.vertices.clear();
  mesh_.triangles.clear();
  voxel_m_ = scale.voxel_m;
  box_voxel_ = first * kBlockSide;
  cells_ = size * kBlockSide + GridIndex{1, 1, 1};
  vertex_numbers_.assign(static_cast<std::size_t>(cells_.x) * cells_.y * cells_.z, -1);

  const GridIndex padded = size + GridIndex{2, 2, 2};
  const GridIndex shift = first * -1 + GridIndex{1, 1, 1};
  std::vector<const VoxelBlock*> table(static_cast<std::size_t>(padded.x) * padded.y * padded.z);
  for (const PlacedBlock& block : blocks)
    if (is_inside(block.index + shift, padded)) table[place_in(block.index + shift, padded)] = &block.voxels;

  for (const PlacedBlock& block : blocks) {
    const GridIndex in_box = block.index + first * -1;
    if (!is_inside(in_box, size)) continue;
    block_voxel_ = in_box * kBlockSide;
    around_.gather(block.index, scale.min_weight,
                   [&](const GridIndex& index) { return table[place_in(index + shift, padded)]; });
    for (int place = 0; place < kBlockVoxels; ++place) {
      const GridIndex voxel{place & 7, (place >> 3) & 7, place >> 6};
      const int at = Around::at(voxel.x, voxel.y, voxel.z);
      for (int axis = 0; axis < 3; ++axis)
        if (around_.crossed(at, at + Around::kSteps[axis])) add_face(voxel, axis);
    }
  }
  return mesh_;
}

void SurfaceNet::add_face(const GridIndex& voxel, int axis) {
  const GridIndex u = kAxes[(axis + 1) % 3] * -1;
  const GridIndex v = kAxes[(axis + 2) % 3] * -1;
  std::array quad = {vertex_of(voxel), vertex_of(voxel + u), vertex_of(voxel + u + v), vertex_of(voxel + v)};
  if (around_.distance[Around::at(voxel.x, voxel.y, voxel.z)] >= 0) std::swap(quad[1], quad[3]);
  mesh_.triangles.push_back({quad[0], quad[1], quad[2]});
  mesh_.triangles.push_back({quad[0], quad[2], quad[3]});
}

/// A cell is named by its lowest voxel, counted from the current block's.
std::uint32_t SurfaceNet::vertex_of(const GridIndex& cell) {
  std::int32_t& number = vertex_numbers_[place_in(block_voxel_ + cell + GridIndex{1, 1, 1}, cells_)];
  if (number >= 0) return number;

  std::array<double, 3> sum{};
  int crossings = 0;
  int nearest = -1;  // The voxel that gives the vertex its colour and label.
  for (int corner = 0; corner < 8; ++corner) {
    const std::array offset = {corner & 1, (corner >> 1) & 1, corner >> 2};
    const int a = Around::at(cell.x + offset[0], cell.y + offset[1], cell.z + offset[2]);
    for (int axis = 0; axis < 3; ++axis) {
      const int b = a + Around::kSteps[axis];
      if (offset[axis] != 0 || !around_.crossed(a, b)) continue;
      for (int i = 0; i < 3; ++i) sum[i] += offset[i];
      sum[axis] += static_cast<double>(around_.distance[a]) / (around_.distance[a] - around_.distance[b]);
      ++crossings;
      for (const int end : {a, b})
        if (nearest < 0 || std::abs(around_.distance[end]) < std::abs(around_.distance[nearest])) nearest = end;
    }
  }

  const GridIndex lowest = box_voxel_ + block_voxel_ + cell;
  const auto metres = [&](int index, int axis) {
    return static_cast<float>((index + 0.5 + sum[axis] / crossings) * voxel_m_);
  };
  const std::uint8_t grey = around_.grey[nearest];
  number = static_cast<std::int32_t>(mesh_.vertices.size());
  mesh_.vertices.push_back(
      {{metres(lowest.x, 0), metres(lowest.y, 1), metres(lowest.z, 2)}, {grey, grey, grey}, around_.label[nearest]});
  return number;
}

}  // namespace omnibody

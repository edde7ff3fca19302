#include "omnibody/mapping/mesh_file.hpp"

#include <cstring>
#include <limits>
#include <stdexcept>
#include <string>

#include "file.hpp"
#include "surface_net.hpp"

namespace omnibody {
namespace {

constexpr std::size_t kHeaderBytes = 320;
constexpr std::size_t kFaceBytes = 13;
constexpr std::size_t kCopyBytes = 1 << 16;
static_assert(sizeof(MeshVertex) == 16);

/// The counts come first but are known last, so a comment pads the header to a fixed size.
std::string ply_header(const MeshSize& size) {
  const std::string start = "ply\nformat binary_little_endian 1.0\ncomment omnibody";
  const std::string rest = "\nelement vertex " + std::to_string(size.vertices) +
                           "\nproperty float x\nproperty float y\nproperty float z"
                           "\nproperty uchar red\nproperty uchar green\nproperty uchar blue\nproperty uchar label"
                           "\nelement face " +
                           std::to_string(size.triangles) + "\nproperty list uchar int vertex_indices\nend_header\n";
  return start + std::string(kHeaderBytes - start.size() - rest.size(), ' ') + rest;
}

/// The faces wait in a temporary file until all vertices are written.
class PlyWriter {
 public:
  explicit PlyWriter(const std::filesystem::path& path)
      : file_(File::draft(path)), faces_(File::temporary(folder_of(path))) {}

  void add(const Mesh& mesh) {
    if (size_.vertices + mesh.vertices.size() > std::numeric_limits<std::int32_t>::max())
      throw std::runtime_error("cannot write " + file_.name() + ": more vertices than PLY can number");
    bytes_.resize(mesh.triangles.size() * kFaceBytes);
    char* face = bytes_.data();
    for (auto triangle : mesh.triangles) {
      for (std::uint32_t& corner : triangle) corner += static_cast<std::uint32_t>(size_.vertices);
      face[0] = 3;
      std::memcpy(face + 1, &triangle, sizeof triangle);
      face += kFaceBytes;
    }
    faces_.write(size_.triangles * kFaceBytes, bytes_.data(), bytes_.size());
    file_.write(end_of_vertices(), mesh.vertices.data(), mesh.vertices.size() * sizeof(MeshVertex));
    size_.vertices += mesh.vertices.size();
    size_.triangles += mesh.triangles.size();
  }

  MeshSize finish() {
    bytes_.resize(kCopyBytes);
    std::uint64_t copied = 0;
    while (const std::size_t count = faces_.read(copied, bytes_.data(), bytes_.size())) {
      file_.write(end_of_vertices() + copied, bytes_.data(), count);
      copied += count;
    }
    file_.write(0, ply_header(size_).data(), kHeaderBytes);
    file_.publish();
    return size_;
  }

 private:
  std::uint64_t end_of_vertices() const noexcept { return kHeaderBytes + size_.vertices * sizeof(MeshVertex); }

  File file_;
  File faces_;
  MeshSize size_;
  std::vector<char> bytes_;
};

/// The blocks of the tile at `side` that touch the tile in the middle.
std::uint64_t touching_places(const GridIndex& side) {
  const auto touches = [](int index) { return index >= -1 && index <= kTileSide; };
  std::uint64_t places = 0;
  for (int place = 0; place < kTileBlocks; ++place) {
    const GridIndex block = block_in_tile(side, place);
    if (touches(block.x) && touches(block.y) && touches(block.z)) places |= std::uint64_t{1} << place;
  }
  return places;
}

}  // namespace

MeshSize write_mesh(MapFile& map, const std::filesystem::path& path) {
  PlyWriter writer(path);
  SurfaceNet net;
  std::vector<PlacedBlock> blocks;
  map.for_each_tile([&](const GridIndex& tile) {
    blocks.clear();
    for (int i = 0; i < 27; ++i) {
      const GridIndex side{i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
      map.read(tile + side, blocks, touching_places(side));
    }
    writer.add(net.build(tile * kTileSide, {kTileSide, kTileSide, kTileSide}, blocks, map.info().scale));
  });
  return writer.finish();
}

MeshSize write_mesh(const MoverVolume& mover, const std::filesystem::path& path) {
  std::vector<PlacedBlock> blocks;
  for (const VoxelBlock& voxels : mover.blocks)
    blocks.push_back({MoverVolume::block_at(static_cast<int>(blocks.size())), voxels});
  SurfaceNet net;
  const Mesh& mesh = net.build(MoverVolume::block_at(0), MoverVolume::kBlocks, blocks, mover.scale);
  if (mesh.triangles.empty()) return {};
  std::filesystem::create_directories(folder_of(path));
  PlyWriter writer(path);
  writer.add(mesh);
  return writer.finish();
}

}  // namespace omnibody

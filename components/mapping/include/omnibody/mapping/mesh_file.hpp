#pragma once

#include <cstdint>
#include <filesystem>

#include "omnibody/mapping/map_file.hpp"

namespace omnibody {

struct MeshSize {
  std::uint64_t vertices = 0;
  std::uint64_t triangles = 0;
};

/// Writes the surface as a binary PLY mesh, a tile at a time. The file appears whole or not at all.
MeshSize write_mesh(MapFile& map, const std::filesystem::path& path);

/// The same for a mover, in its own frame. Writes nothing if it has no surface.
MeshSize write_mesh(const MoverVolume& mover, const std::filesystem::path& path);

}  // namespace omnibody

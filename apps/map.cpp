#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <iostream>
#include <memory>

#include "omnibody/mapping/mesh_file.hpp"
#include "omnibody/platform/error.hpp"
#include "omnibody/platform/log.hpp"
#include "subcommands.hpp"

namespace omnibody {
namespace {

struct Contents {
  GridIndex low{kMaxVoxelIndex, kMaxVoxelIndex, kMaxVoxelIndex};  // Of the blocks.
  GridIndex high = low * -1;
  std::array<std::uint64_t, kLabelNames.size()> occupied{};
};

Contents survey(MapFile& map) {
  Contents found;
  std::vector<PlacedBlock> blocks;
  map.for_each_tile([&](const GridIndex& tile) {
    blocks.clear();
    map.read(tile, blocks);
    for (const auto& [at, voxels] : blocks) {
      found.low = {std::min(found.low.x, at.x), std::min(found.low.y, at.y), std::min(found.low.z, at.z)};
      found.high = {std::max(found.high.x, at.x), std::max(found.high.y, at.y), std::max(found.high.z, at.z)};
      for (int i = 0; i < kBlockVoxels; ++i)
        if (voxels.weight[i] >= map.info().scale.min_weight && voxels.is_solid(i))
          ++found.occupied[static_cast<std::size_t>(voxels.label[i])];
    }
  });
  return found;
}

void print_info(const std::string& path) {
  MapFile map(path);
  const MapFileInfo& info = map.info();
  const Contents contents = survey(map);
  std::cout << fmt::format("version: {}\ncomplete: {}\nvoxel_m: {}\nblocks: {}\nrecords: {}\nbytes: {}\n", info.version,
                           info.complete, info.scale.voxel_m, info.blocks, info.records, info.bytes);
  if (info.blocks == 0) return;
  const auto metres = [&](const GridIndex& block) {
    const double side = kBlockSide * info.scale.voxel_m;
    return fmt::format("[{:.2f}, {:.2f}, {:.2f}]", block.x * side, block.y * side, block.z * side);
  };
  std::cout << "from_m: " << metres(contents.low) << "\nto_m: " << metres(contents.high + GridIndex{1, 1, 1})
            << "\noccupied_voxels:\n";
  for (std::size_t label = 0; label < kLabelNames.size(); ++label)
    if (contents.occupied[label] > 0)
      std::cout << fmt::format("  {}: {}\n", kLabelNames[label], contents.occupied[label]);
}

void export_mesh(const std::string& path, const std::string& output) {
  MapFile map(path);
  if (std::error_code absent; std::filesystem::equivalent(path, output, absent))
    throw InputError(output + ": this is the map itself; choose another name for the output");
  if (!map.info().complete)
    log_warning(fmt::format("{} was not finished; exporting its {} whole blocks", path, map.info().blocks));
  const MeshSize size = write_mesh(map, output);
  std::cout << fmt::format("{}: {} vertices, {} triangles\n", output, size.vertices, size.triangles);
}

}  // namespace

void add_map(Command omnibody) {
  struct Options {
    std::string file;
    std::string output;
  };
  const auto options = std::make_shared<Options>();
  const Command command = omnibody.subcommand("map", "Check a map file, or export its surface",
                                              "  omnibody map info out/map.obm\n"
                                              "  omnibody map export out/map.obm -o street.ply");
  command.require_subcommand();

  const Command info = command.subcommand("info", "Check a map and print what it holds");
  info.required("FILE", "FILE", options->file, "The map.obm of a run");
  info.action([options] { print_info(options->file); });

  const Command mesh = command.subcommand("export", "Write a map's surface as a mesh");
  mesh.required("FILE", "FILE", options->file, "The map.obm of a run");
  mesh.option("-o,--output", "PLY", options->output, "The mesh to write; by default FILE with the extension .ply");
  mesh.action([options] {
    const bool named = !options->output.empty();
    export_mesh(options->file,
                named ? options->output : std::filesystem::path(options->file).replace_extension(".ply").string());
  });
}

}  // namespace omnibody

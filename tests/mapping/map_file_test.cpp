#include <gmock/gmock.h>
#include <sys/resource.h>
#include <zlib.h>

#include <cmath>
#include <csignal>
#include <cstring>
#include <map>
#include <numbers>

#include "omnibody/mapping/map_folder.hpp"
#include "omnibody/mapping/mesh_file.hpp"
#include "omnibody/platform/error.hpp"
#include "omnibody/platform/random.hpp"
#include "ply.hpp"
#include "support/temp_folder.hpp"

namespace omnibody {
namespace {

using test::text_of;
using testing::HasSubstr;

PlacedBlock noise_block(const GridIndex& index, Random& random, int voxels = kBlockVoxels) {
  PlacedBlock block{index, {}};
  for (int i = 0; i < voxels; ++i) {
    block.voxels.distance[i] = static_cast<std::int16_t>(random.next());
    block.voxels.weight[i] = static_cast<std::uint16_t>(random.next());
    block.voxels.label[i] = static_cast<Label>(random.index(kLabelNames.size()));
  }
  return block;
}

class MapFileTest : public testing::Test {
 protected:
  test::TempFolder folder;
  std::filesystem::path path = folder / "street.obm";
  Random random{1};

  /// Three small blocks. Returns the file's size after each.
  std::vector<std::size_t> write_small_map() {
    MapFile file(path, {0.2, 256});
    std::vector<std::size_t> ends;
    for (int i = 0; i < 3; ++i) {
      file.append(noise_block({i, -i, 0}, random, 4));
      ends.push_back(file.info().bytes);
    }
    file.complete();
    return ends;
  }

  void replace_with(const std::string& bytes) { std::ofstream(path, std::ios::binary) << bytes; }

  std::string refusal_of(const std::string& bytes) {
    replace_with(bytes);
    try {
      MapFile file(path);
      write_mesh(file, folder / "map.ply");
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }
};

/// Sets four bytes, and repairs the checksum that ends the header from `start` to `end`.
std::string patched(std::string bytes, std::size_t at, std::uint32_t value, std::size_t start, std::size_t end) {
  std::memcpy(&bytes[at], &value, 4);
  const auto sum = crc32_z(0, reinterpret_cast<const Bytef*>(&bytes[start]), end - start - 4);
  std::memcpy(&bytes[end - 4], &sum, 4);
  return bytes;
}

TEST_F(MapFileTest, OpensVersionOneAndMeshesAClosedBall) {
  MapFile file(MAP_FIXTURE);
  EXPECT_TRUE(file.info().complete);
  EXPECT_EQ(file.info().blocks, 8);
  EXPECT_EQ(file.info().records, 9);
  EXPECT_EQ(file.info().scale.voxel_m, 0.25);

  write_mesh(file, folder / "ball.ply");
  const test::Ply ply(folder / "ball.ply");
  ASSERT_TRUE(ply.whole);
  for (const auto& vertex : ply.vertices) {
    const auto [x, y, z] = vertex.position;
    EXPECT_NEAR(std::hypot(x, y, z), 1.2, 0.025);
    EXPECT_EQ(vertex.green, 90);
    if (std::abs(z) < 0.1) continue;
    EXPECT_EQ(static_cast<Label>(vertex.label), z < 0 ? Label::kRoad : Label::kPole);
  }

  // The ball lies in eight tiles. If it is closed and faces outwards, each edge has its reverse and the volume is
  // right.
  std::map<std::array<std::array<float, 3>, 2>, int> edges;
  double volume = 0;
  for (const auto& triangle : ply.triangles) {
    const auto corner = [&](int i) { return ply.vertices.at(triangle[i % 3]).position; };
    for (int i = 0; i < 3; ++i) {
      ++edges[{corner(i), corner(i + 1)}];
      --edges[{corner(i + 1), corner(i)}];
      volume += corner(i)[0] * (corner(i + 1)[1] * corner(i + 2)[2] - corner(i + 1)[2] * corner(i + 2)[1]) / 6;
    }
  }
  for (const auto& [edge, excess] : edges) EXPECT_EQ(excess, 0);
  EXPECT_NEAR(volume, 4 * std::numbers::pi / 3 * std::pow(1.2, 3), 0.4);
}

TEST_F(MapFileTest, GivesBackTheLatestOfEachBlockInManyTiles) {
  std::vector<PlacedBlock> written;
  {
    MapFile file(path, {0.2, 256});
    for (int pass = 0; pass < 2; ++pass) {
      written.clear();
      for (int i = -150; i < 150; ++i) file.append(written.emplace_back(noise_block({4 * i, i, 100'000 * i}, random)));
    }
  }
  MapFile file(path);
  EXPECT_FALSE(file.info().complete);
  EXPECT_EQ(file.info().blocks, 300);
  int tiles = 0;
  file.for_each_tile([&](const GridIndex&) { ++tiles; });
  EXPECT_EQ(tiles, 300);
  for (const PlacedBlock& block : written) {
    std::vector<PlacedBlock> found;
    file.read(tile_of(block.index), found);
    ASSERT_EQ(found.size(), 1);
    EXPECT_TRUE(found[0].index == block.index && found[0].voxels == block.voxels);
  }
}

TEST_F(MapFileTest, OpensUpToTheLastWholeBlockWhereverItIsCut) {
  const auto ends = write_small_map();
  const std::string bytes = text_of(path);
  for (std::size_t size = 32; size < bytes.size(); ++size) {
    replace_with(bytes.substr(0, size));
    const MapFile file(path);
    EXPECT_FALSE(file.info().complete);
    EXPECT_EQ(file.info().blocks, std::upper_bound(ends.begin(), ends.end(), size) - ends.begin()) << size;
  }
  for (const std::size_t size : {ends[1], ends[1] + 10, ends[1] + 40}) {
    replace_with(bytes.substr(0, size) + std::string(4096, 0));
    EXPECT_EQ(MapFile(path).info().blocks, 2);
  }
}

TEST_F(MapFileTest, RefusesEveryChangedByteByName) {
  write_small_map();
  const std::string bytes = text_of(path);
  EXPECT_EQ(refusal_of(bytes), "accepted");
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    std::string damaged = bytes;
    damaged[at] = static_cast<char>(damaged[at] ^ 1 << at % 8);
    EXPECT_THAT(refusal_of(damaged), HasSubstr("street.obm")) << at;
  }
}

TEST_F(MapFileTest, RefusesWhatHasGoodChecksumsButIsOutOfRange) {
  write_small_map();
  const std::string bytes = text_of(path);
  EXPECT_THAT(refusal_of(""), HasSubstr("not an omnibody map"));
  EXPECT_THAT(refusal_of(bytes.substr(0, 20)), HasSubstr("cut short"));
  EXPECT_THAT(refusal_of(bytes + "x"), HasSubstr("after the end"));
  EXPECT_THAT(refusal_of(patched(bytes, 8, 2, 0, 32)), HasSubstr("version 2"));
  EXPECT_THAT(refusal_of(patched(bytes, 20, 0x7FF80000, 0, 32)), HasSubstr("voxel size"));
  EXPECT_THAT(refusal_of(patched(bytes, 36, 0xFFFFFFFF, 32, 60)), HasSubstr("larger than 65536"));
  EXPECT_THAT(refusal_of(patched(bytes, 40, 0x7FFFFFFF, 32, 60)), HasSubstr("too far"));
  EXPECT_THAT(refusal_of(patched(bytes, bytes.size() - 28, 1, bytes.size() - 28, bytes.size())),
              HasSubstr("does not decompress"));

  PlacedBlock block;
  block.voxels.second[7] = static_cast<Label>(12);
  MapFile(path, {0.2, 256}).append(block);
  EXPECT_THAT(refusal_of(text_of(path)), HasSubstr("label"));
  EXPECT_THROW(MapFile{folder.path()}, InputError);
  EXPECT_THROW(MapFile{folder / "absent.obm"}, InputError);
}

TEST_F(MapFileTest, AFullDiskIsReportedAndLeavesAMapThatOpens) {
  MapFolder store(folder.path(), {0.2, 256});
  store.open();
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{50'000, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  for (int place = 0; place < kTileBlocks; ++place) store.save(noise_block(block_in_tile({}, place), random));
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);

  ASSERT_TRUE(store.failed());
  EXPECT_THAT([&] { std::rethrow_exception(store.finish()); },
              testing::ThrowsMessage<std::system_error>(HasSubstr("map.obm")));
  EXPECT_GT(MapFile(folder / "map.obm").info().blocks, 10);
}

TEST_F(MapFileTest, ANewMapRemovesOnlyTheOldMapsFiles) {
  std::filesystem::create_directory(folder / "objects");
  for (const char* name : {"objects/12.ply", "objects/mine.ply", "map.ply"}) std::ofstream(folder / name) << "old";
  MapFolder store(folder.path(), {0.2, 256});
  EXPECT_EQ(text_of(folder / "map.ply"), "old");
  store.open();
  EXPECT_FALSE(std::filesystem::exists(folder / "objects/12.ply"));
  EXPECT_TRUE(std::filesystem::exists(folder / "objects/mine.ply"));
  EXPECT_FALSE(store.finish());
  const test::Ply ply(folder / "map.ply");
  EXPECT_TRUE(ply.whole && ply.vertices.empty());
}

}  // namespace
}  // namespace omnibody

#include "omnibody/mapping/map_file.hpp"

#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstring>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "file.hpp"
#include "omnibody/platform/error.hpp"
#include "tile_index.hpp"

namespace omnibody {
namespace {

constexpr std::array<char, 8> kMagic = {'\x89', 'O', 'B', 'M', '\r', '\n', '\x1a', '\n'};
constexpr std::uint32_t kMaxPayloadBytes = 1 << 16;
constexpr double kMinVoxelM = 0.001;
constexpr double kMaxVoxelM = 100;
constexpr int kCompressionLevel = 1;

struct FileHeader {
  std::array<char, 8> magic = kMagic;
  std::uint32_t version = MapFile::kVersion;
  std::uint32_t min_weight = 0;
  double voxel_m = 0;
  std::uint32_t reserved = 0;
  std::uint32_t checksum = 0;
};

enum class Kind : std::uint32_t { kBlock = 1, kEnd = 2 };

/// It has a checksum of its own, so that a damaged size is not taken for a file that was cut short.
struct RecordHeader {
  Kind kind{};
  std::uint32_t payload_bytes = 0;
  GridIndex block;
  std::uint32_t payload_checksum = 0;
  std::uint32_t checksum = 0;
};

// These structures are the format.
static_assert(std::endian::native == std::endian::little);
static_assert(sizeof(FileHeader) == 32 && sizeof(RecordHeader) == 28 && sizeof(VoxelBlock) == 5120);

std::uint32_t checksum_of(const void* data, std::size_t size) {
  return static_cast<std::uint32_t>(crc32_z(0, static_cast<const Bytef*>(data), size));
}

template <typename Header>
std::uint32_t checksum_of(const Header& header) {
  return checksum_of(&header, offsetof(Header, checksum));
}

bool is_in_range(const GridIndex& block) {
  constexpr std::int32_t kLimit = kMaxVoxelIndex / kBlockSide;
  return std::min({block.x, block.y, block.z}) >= -kLimit && std::max({block.x, block.y, block.z}) < kLimit;
}

bool holds_labels(const VoxelBlock::Plane<Label>& plane) {
  return *std::max_element(plane.begin(), plane.end()) <= Label::kUnknown;
}

}  // namespace

struct MapFile::State {
  File file;
  TileIndex index;
  MapFileInfo info;
  std::vector<char> buffer = std::vector<char>(sizeof(RecordHeader) + kMaxPayloadBytes);
  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> packer{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> unpacker{ZSTD_createDCtx(), ZSTD_freeDCtx};

  State(File opened, const std::filesystem::path& index_folder) : file(std::move(opened)), index(index_folder) {
    if (!packer || !unpacker) throw std::bad_alloc();
  }

  char* payload() noexcept { return buffer.data() + sizeof(RecordHeader); }

  [[noreturn]] void refuse(std::uint64_t offset, const std::string& what) const {
    const std::string place = std::to_string(offset);
    throw InputError(file.name() + ": damaged at byte " + place + ": " + what + "; use another copy" +
                     (offset > sizeof(FileHeader) ? ", or keep only its first " + place + " bytes" : ""));
  }

  void read_header() {
    FileHeader header{.magic = {}};
    const std::size_t size = file.read(0, &header, sizeof header);
    if (header.magic != kMagic) throw InputError(file.name() + ": not an omnibody map; give the map.obm of a run");
    if (size < sizeof header) refuse(0, "the header is cut short");
    if (header.checksum != checksum_of(header)) refuse(0, "the header's checksum is wrong");
    if (header.version != kVersion)
      throw InputError(file.name() + ": a map of version " + std::to_string(header.version) +
                       ", but this release reads version " + std::to_string(kVersion) + "; use a newer omnibody");
    if (!(header.voxel_m >= kMinVoxelM && header.voxel_m <= kMaxVoxelM)) refuse(0, "the voxel size is out of range");
    if (header.min_weight < 1 || header.min_weight > 0xFFFF) refuse(0, "the least weight is out of range");
    info.version = header.version;
    info.scale = {header.voxel_m, static_cast<std::uint16_t>(header.min_weight)};
    info.bytes = sizeof header;
  }

  /// After a power cut, a file system may show the unwritten end of a file as zeros.
  bool only_zeros_from(std::uint64_t offset) {
    while (const std::size_t size = file.read(offset, buffer.data(), buffer.size())) {
      if (std::any_of(buffer.data(), buffer.data() + size, [](char byte) { return byte != 0; })) return false;
      offset += size;
    }
    return true;
  }

  /// Leaves the payload in the buffer. Gives nothing where the file stops before the record does.
  std::optional<RecordHeader> read_record(std::uint64_t offset) {
    RecordHeader header;
    if (file.read(offset, &header, sizeof header) < sizeof header) return std::nullopt;
    const std::uint64_t start = offset + sizeof header;
    if (header.checksum != checksum_of(header)) {
      if (only_zeros_from(start - sizeof header.checksum)) return std::nullopt;
      refuse(offset, "a record's header checksum is wrong");
    }
    if (header.payload_bytes > kMaxPayloadBytes)
      refuse(offset, "a record is larger than " + std::to_string(kMaxPayloadBytes) + " bytes");
    if (file.read(start, payload(), header.payload_bytes) < header.payload_bytes) return std::nullopt;
    if (header.payload_checksum != checksum_of(payload(), header.payload_bytes)) {
      if (only_zeros_from(start + header.payload_bytes - 1)) return std::nullopt;
      refuse(offset, "a record's checksum is wrong");
    }
    return header;
  }

  void note_record(const RecordHeader& header) {
    if (header.kind == Kind::kBlock) {
      if (!is_in_range(header.block)) refuse(info.bytes, "a block is too far from the origin");
      info.blocks += index.set(header.block, info.bytes) ? 1 : 0;
      ++info.records;
    }
    info.complete = header.kind == Kind::kEnd;
    info.bytes += sizeof header + header.payload_bytes;
  }

  /// With the payload that is in the buffer, in one write.
  void write_record(Kind kind, const GridIndex& block, std::size_t payload_bytes) {
    RecordHeader header{kind, static_cast<std::uint32_t>(payload_bytes), block, checksum_of(payload(), payload_bytes)};
    header.checksum = checksum_of(header);
    std::memcpy(buffer.data(), &header, sizeof header);
    file.write(info.bytes, buffer.data(), sizeof header + payload_bytes);
    note_record(header);
  }

  void read_block(std::uint64_t offset, VoxelBlock& voxels) {
    const auto header = read_record(offset);
    if (!header) refuse(offset, "it has become shorter while in use");
    if (ZSTD_decompressDCtx(unpacker.get(), &voxels, sizeof voxels, payload(), header->payload_bytes) != sizeof voxels)
      refuse(offset, "a block does not decompress to " + std::to_string(sizeof voxels) + " bytes");
    if (!holds_labels(voxels.label) || !holds_labels(voxels.first) || !holds_labels(voxels.second))
      refuse(offset, "a label is out of range");
  }
};

MapFile::MapFile(const std::filesystem::path& path)
    : state_(std::make_unique<State>(File::to_read(path), std::filesystem::temp_directory_path())) {
  State& s = *state_;
  s.read_header();
  while (!s.info.complete) {
    const auto header = s.read_record(s.info.bytes);
    if (!header) return;
    s.note_record(*header);
  }
  if (s.file.read(s.info.bytes, s.buffer.data(), 1) != 0) s.refuse(s.info.bytes, "there is data after the end");
}

MapFile::MapFile(const std::filesystem::path& path, const VoxelScale& scale)
    : state_(std::make_unique<State>(File::draft(path), folder_of(path))) {
  FileHeader header{.min_weight = scale.min_weight, .voxel_m = scale.voxel_m};
  header.checksum = checksum_of(header);
  state_->file.write(0, &header, sizeof header);
  state_->read_header();
  state_->file.publish();
}

MapFile::~MapFile() = default;

void MapFile::append(const PlacedBlock& block) {
  State& s = *state_;
  const std::size_t size = ZSTD_compressCCtx(s.packer.get(), s.payload(), kMaxPayloadBytes, &block.voxels,
                                             sizeof block.voxels, kCompressionLevel);
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();  // The buffer is large enough, so nothing else can fail.
  s.write_record(Kind::kBlock, block.index, size);
}

void MapFile::complete() {
  state_->write_record(Kind::kEnd, {}, 0);
  state_->file.sync();
}

void MapFile::read(const GridIndex& tile, std::vector<PlacedBlock>& blocks, std::uint64_t places) {
  const TileIndex::Offsets offsets = state_->index.get(tile);
  for (int place = 0; place < kTileBlocks; ++place) {
    if (offsets[place] == 0 || (places >> place & 1) == 0) continue;
    PlacedBlock block{block_in_tile(tile, place), {}};
    state_->read_block(offsets[place], block.voxels);
    blocks.push_back(block);
  }
}

void MapFile::for_each_tile(const std::function<void(const GridIndex&)>& visit) const {
  state_->index.for_each_tile(visit);
}

const MapFileInfo& MapFile::info() const noexcept { return state_->info; }

}  // namespace omnibody

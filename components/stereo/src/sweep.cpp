#include "sweep.hpp"

#include <cstring>

namespace omnibody::sweep {
namespace {

constexpr int kLine = 64;     // Bytes in a cache line and in the widest vector.
constexpr int kLead = 320;    // Before a row: a block and the largest disparity.
constexpr Byte kFlag = 0x80;  // A table look-up gives zero for such an index.
constexpr int kRows = 2 * (kRingRows + kPlanes + 2) + 3;

constexpr int whole_lines(int bytes) { return (bytes + kLine - 1) / kLine * kLine; }
/// An odd count of lines spreads a column of cells over the cache's sets.
constexpr int stride_for(int width, int extra) { return (whole_lines(width) + whole_lines(extra)) | kLine; }
constexpr int row_bytes(int width) { return kLead + whole_lines(width) + kLine; }

}  // namespace

std::size_t State::bytes(int width, int height, int disparities) noexcept {
  return kLine + kRows * row_bytes(width) + 3 * (disparities + 1) * stride_for(width, height) +
         disparities * stride_for(width, disparities);
}

State::State(Byte* memory, int width, int height, int disparity_count) noexcept
    : padded_width(whole_lines(width)),
      disparities(disparity_count),
      path_stride(stride_for(width, height)),
      sum_stride(stride_for(width, disparities)) {
  memory += kLine - reinterpret_cast<std::uintptr_t>(memory) % kLine;
  const auto take = [&](std::ptrdiff_t count, Byte value) {
    std::memset(memory, value, count);
    memory += count;
    return memory - count;
  };
  const auto row = [&](Byte value = 0) { return take(row_bytes(width), value) + kLead; };
  left.unseen = 0;
  right.unseen = kFlag;
  for (Side* side : {&left, &right}) {
    for (Byte*& grey : side->ring) grey = row();
    for (Byte*& plane : side->planes) plane = row(side->unseen);
    side->valid = row();
    side->winner = row();
  }
  before = row();
  after = row();
  agreed = row();
  for (Byte*& cells : paths) cells = take((disparities + 1) * path_stride, 0);
  paths[2] += height - 1;
  sums = take(disparities * sum_stride, 255);
}

}  // namespace omnibody::sweep

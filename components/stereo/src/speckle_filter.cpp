#include "omnibody/stereo/speckle_filter.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace omnibody {
namespace {

constexpr int kWord = 8;
constexpr unsigned char kStartsRun = 1;
constexpr unsigned char kJoinsAbove = 2;

bool alike(float a, float b) { return std::abs(a - b) <= SpeckleFilter::kMaxStep; }

/// Flags only the first pixel of each contact between two runs, so that most flags are zero.
void flag_row(const float* row, const float* above, int width, unsigned char* __restrict flags) {
  const bool joins = above != nullptr && row[0] >= 0 && alike(row[0], above[0]);
  flags[0] = kStartsRun | (joins ? kJoinsAbove : 0);
  if (above == nullptr) {
    for (int x = 1; x < width; ++x) flags[x] = alike(row[x], row[x - 1]) ? 0 : kStartsRun;
  } else {
    for (int x = 1; x < width; ++x) {
      const int goes_on = alike(row[x], row[x - 1]);
      const int joined_before = goes_on & alike(above[x], above[x - 1]) & alike(row[x - 1], above[x - 1]);
      const int meets = (row[x] >= 0) & alike(row[x], above[x]) & (joined_before ^ 1);
      flags[x] = static_cast<unsigned char>((goes_on ^ 1) * kStartsRun + meets * kJoinsAbove);
    }
  }
  std::fill_n(flags + width, kWord, 0);
}

}  // namespace

SpeckleFilter::SpeckleFilter(int max_width, int max_pixels)
    : starts_(max_pixels + 1), parents_(max_pixels), flags_(max_width + kWord) {}

int SpeckleFilter::root(int run) noexcept {
  while (parents_[run] >= 0) {
    const int parent = parents_[run];
    if (parents_[parent] >= 0) parents_[run] = parents_[parent];
    run = parent;
  }
  return run;
}

void SpeckleFilter::join(int a, int b) noexcept {
  a = root(a);
  b = root(b);
  if (a == b) return;
  if (parents_[a] > parents_[b]) std::swap(a, b);
  parents_[a] += parents_[b];
  parents_[b] = a;
}

void SpeckleFilter::step(ImageView<float> disparity, int min_region_px, int max_gap_px) noexcept {
  const int width = disparity.width;
  int runs = 0;
  // A run's length is known, and added to its region, when the next one starts.
  const auto end_run = [&](int pixel) {
    if (runs > 0) parents_[root(runs - 1)] -= pixel - starts_[runs - 1] - 1;
    starts_[runs] = pixel;
  };
  int above = 0;
  for (int y = 0; y < disparity.height; ++y) {
    flag_row(disparity.row(y), y > 0 ? disparity.row(y - 1) : nullptr, width, flags_.data());
    for (int first = 0; first < width; first += kWord) {
      std::uint64_t word = 0;
      std::memcpy(&word, &flags_[first], kWord);
      while (word != 0) {
        const int byte = std::countr_zero(word) / 8;
        word &= ~(std::uint64_t{0xFF} << 8 * byte);
        const int pixel = y * width + first + byte;
        if ((flags_[first + byte] & kStartsRun) != 0) {
          end_run(pixel);
          parents_[runs++] = -1;
        }
        if ((flags_[first + byte] & kJoinsAbove) != 0) {
          while (starts_[above + 1] <= pixel - width) ++above;
          join(above, runs - 1);
        }
      }
    }
  }
  end_run(width * disparity.height);

  int y = 0;
  int gap = 0;  // The column after the last run that was kept in row y, or 0.
  for (int run = 0; run < runs; ++run) {
    if (starts_[run] == (y + 1) * width) {
      ++y;
      gap = 0;
    }
    float* row = disparity.row(y);
    const int begin = starts_[run] - y * width;
    const int end = starts_[run + 1] - y * width;
    if (row[begin] < 0) continue;
    if (-parents_[root(run)] < min_region_px) {
      std::fill(row + begin, row + end, kUnknownDisparity);
      continue;
    }
    if (gap > 0 && begin - gap <= max_gap_px && alike(row[gap - 1], row[begin])) {
      const float slope = (row[begin] - row[gap - 1]) / static_cast<float>(begin - gap + 1);
      for (int x = gap; x < begin; ++x) row[x] = row[x - 1] + slope;
    }
    gap = end;
  }
}

}  // namespace omnibody

#include "textures.hpp"

#include <algorithm>
#include <cmath>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody::simulator {
namespace {

constexpr int kSize = Textures::kSize;
constexpr int kWrap = kSize - 1;

/// Values from about -1 to 1.
using Canvas = Image<float>;

void paint_span(Canvas& canvas, int y, int from, int to, float value, float opacity) {
  float* row = &canvas(0, y & kWrap);
  const int first = from & kWrap;
  const int end = first + to - from;
  for (int x = first; x < std::min(end, kSize); ++x) row[x] += opacity * (value - row[x]);
  for (int x = 0; x < end - kSize; ++x) row[x] += opacity * (value - row[x]);
}

void paint_rect(Canvas& canvas, const Rect& rect, double value, float opacity = 1) {
  for (int y = rect.y; y < rect.y + rect.height; ++y) {
    paint_span(canvas, y, rect.x, rect.x + rect.width, static_cast<float>(value), opacity);
  }
}

/// Overlapping rectangles and slanted ellipses, each octave of size covering the same area, as in natural images.
void scatter(Canvas& canvas, Random& random, int largest, double cover, double rectangle_share, float opacity) {
  for (int size = largest; size >= 4; size /= 2) {
    const int count = static_cast<int>(cover * kSize * kSize / (size * size));
    for (int i = 0; i < count; ++i) {
      const int x = static_cast<int>(random.index(kSize));
      const int y = static_cast<int>(random.index(kSize));
      const int width = static_cast<int>(size * random.uniform(0.5, 1.6));
      const int height = static_cast<int>(size * random.uniform(0.5, 1.6));
      const auto value = static_cast<float>(random.uniform(-1, 1));
      if (random.uniform() < rectangle_share) {
        paint_rect(canvas, {x, y, width, height}, value, opacity);
        continue;
      }
      const double slant = random.uniform(-0.7, 0.7);
      for (int row = 0; row < height; ++row) {
        const double along = (2 * row + 1.0) / height - 1;
        const double half = 0.5 * width * std::sqrt(1 - along * along);
        const double middle = kSize + x + slant * row;
        paint_span(canvas, y + row, static_cast<int>(middle - half), static_cast<int>(middle + half), value, opacity);
      }
    }
  }
}

/// No two windows are alike, so that a facade is not a repeated pattern.
void paint_window(Canvas& canvas, Random& random, const Rect& frame) {
  const auto up_to = [&](int count) { return static_cast<int>(random.index(count)); };
  const double trim = random.uniform(0.2, 1);
  const Rect glass{frame.x + 3, frame.y + 3, frame.width - 6, frame.height - 6};
  paint_rect(canvas, frame, trim);
  paint_rect(canvas, glass, random.uniform(-1, -0.5));
  for (int i = 0; i < 5; ++i) {
    const int width = 4 + up_to(glass.width / 2);
    const int height = 4 + up_to(glass.height / 2);
    const Rect curtain{glass.x + up_to(glass.width - width), glass.y + up_to(glass.height - height), width, height};
    paint_rect(canvas, curtain, random.uniform(-1, 0.5), 0.8F);
  }
  if (up_to(3) > 0)
    paint_rect(canvas, {glass.x + glass.width / 4 + up_to(glass.width / 2), glass.y, 3, glass.height}, trim);
  if (up_to(2) > 0)
    paint_rect(canvas, {glass.x, glass.y + glass.height / 2 + up_to(glass.height / 3), glass.width, 3}, trim);
}

Canvas paint(Pattern pattern, Random& random) {
  Canvas canvas(kSize, kSize);
  if (pattern == Pattern::kGrain) scatter(canvas, random, 64, 0.9, 0.1, 0.5F);
  if (pattern == Pattern::kPatches) scatter(canvas, random, 64, 0.35, 0.6, 0.9F);
  if (pattern != Pattern::kFacade) return canvas;

  scatter(canvas, random, 128, 0.3, 0.8, 0.35F);
  const auto between = [&](int low, int high) { return low + static_cast<int>(random.index(high - low)); };
  for (int floor = 0; floor < kSize; floor += Textures::kStoreyTexels) {
    for (int x = between(0, 40); x < kSize - 70;) {
      const Rect frame{x, floor + between(26, 42), between(32, 70), between(46, 76)};
      paint_window(canvas, random, frame);
      x += frame.width + between(20, 80);
    }
  }
  return canvas;
}

/// A separable filter whose first tap is one texel before the output's, taken at every `step`th texel.
Canvas filtered(const Canvas& source, const std::array<float, 4>& taps, int step) {
  const int size = source.width();
  Canvas result(size / step, size / step);
  std::vector<float> line(size + 3);
  for (int y = 0; y < result.height(); ++y) {
    std::ranges::fill(line, 0.0F);
    for (int tap = 0; tap < 4; ++tap) {
      const float* row = &source(0, (y * step + tap - 1) & (size - 1));
      for (int x = 0; x < size; ++x) line[x + 1] += taps[tap] * row[x];
    }
    line[0] = line[size];
    line[size + 1] = line[1];
    line[size + 2] = line[2];
    for (int x = 0; x < result.width(); ++x) {
      const float* in = line.data() + x * step;
      result(x, y) = taps[0] * in[0] + taps[1] * in[1] + taps[2] * in[2] + taps[3] * in[3];
    }
  }
  return result;
}

std::vector<std::uint8_t> bake(const Canvas& canvas) {
  std::vector<std::uint8_t> atlas(std::size_t{kSize / Textures::kStripWidth} * Textures::kStripBytes);
  const auto to_byte = [](float value) { return static_cast<std::uint8_t>(128.5F + 127 * value); };
  Canvas level = filtered(canvas, {0.2F, 0.6F, 0.2F, 0}, 1);
  std::vector<std::uint8_t> entries(2 * (kSize + 1));
  for (int size = kSize;; size /= 2) {
    for (int y = 0; y < size; ++y) {
      const float* upper = &level(0, y);
      const float* lower = &level(0, (y + 1) & (size - 1));
      std::uint8_t* entry = entries.data();
      for (int x = 0; x < size; ++x) {
        entry[2 * x] = to_byte(upper[x]);
        entry[2 * x + 1] = to_byte(lower[x]);
      }
      std::copy_n(entry, 2, entry + 2 * size);
      std::uint8_t* row = &atlas[(2 * (kSize - size) + y) * Textures::kRowBytes];
      for (int x = 0; x < size; x += Textures::kStripWidth) {
        std::copy_n(entry + 2 * x, Textures::kRowBytes, row + x / Textures::kStripWidth * Textures::kStripBytes);
      }
    }
    if (size == 1) return atlas;
    level = filtered(level, {0.125F, 0.375F, 0.375F, 0.125F}, 2);
  }
}

}  // namespace

Textures::Textures(std::uint64_t seed) {
  Random random(seed);
  for (std::size_t i = 0; i < atlases_.size(); ++i) atlases_[i] = bake(paint(static_cast<Pattern>(i), random));
}

}  // namespace omnibody::simulator

#include "sensor.hpp"

#include <algorithm>

#include "tile.hpp"

namespace omnibody::simulator {
namespace {

constexpr std::size_t kNoiseOffsets = 1 << 15;

/// A Gaussian of half a pixel. The sum fits 16 bits, which lets the loops use narrow lanes.
std::int16_t blur(std::int16_t before, std::int16_t at, std::int16_t after) {
  return static_cast<std::int16_t>(static_cast<std::int16_t>(before + 6 * at + after + 4) >> 3);
}

}  // namespace

// Each row adds two stretches of the table, so that no two rows have the same noise.
Sensor::Sensor(double noise, int max_width, Random random) : noise_(kNoiseOffsets + max_width) {
  const double sigma = noise * kGreyStep / std::numbers::sqrt2;
  for (std::int16_t& value : noise_) value = static_cast<std::int16_t>(std::lround(random.normal(sigma)));
}

void Sensor::expose(const Image<std::int16_t>& brightness, Random random, ImageView<std::uint8_t> image) const {
  const int width = image.width;
  std::vector<std::int16_t> padded(width + 2);
  std::int16_t* line = padded.data() + 1;
  for (int y = 0; y < image.height; ++y) {
    const std::int16_t* above = &brightness(0, std::max(y - 1, 0));
    const std::int16_t* row = &brightness(0, y);
    const std::int16_t* below = &brightness(0, std::min(y + 1, image.height - 1));
    for (int x = 0; x < width; ++x) line[x] = blur(above[x], row[x], below[x]);
    line[-1] = line[0];
    line[width] = line[width - 1];

    const std::int16_t* first = &noise_[random.index(kNoiseOffsets)];
    const std::int16_t* second = &noise_[random.index(kNoiseOffsets)];
    std::uint8_t* out = image.row(y);
    for (int x = 0; x < width; ++x) {
      const auto value =
          static_cast<std::int16_t>(blur(line[x - 1], line[x], line[x + 1]) + first[x] + second[x] + kGreyStep / 2);
      out[x] = static_cast<std::uint8_t>(std::clamp<std::int16_t>(value, 0, 255 * kGreyStep) / kGreyStep);
    }
  }
}

}  // namespace omnibody::simulator

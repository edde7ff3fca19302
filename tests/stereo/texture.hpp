#pragma once

#include <cmath>
#include <cstdint>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody::test {

/// Smooth random grey values over space, with features about one unit and three units across.
inline double texture(double x, double y, double z = 0) {
  const auto octave = [](double u, double v, double w) {
    double sum = 0;
    for (int corner = 0; corner < 8; ++corner) {
      const double i = std::floor(u) + corner % 2, j = std::floor(v) + corner / 2 % 2,
                   k = std::floor(w) + (corner >> 2);
      Random random(
          static_cast<std::uint64_t>(static_cast<std::int64_t>(i * 73'856'093 + j * 19'349'663 + k * 83'492'791)));
      sum += random.uniform() * (1 - std::abs(u - i)) * (1 - std::abs(v - j)) * (1 - std::abs(w - k));
    }
    return sum;
  };
  return 20 + 110 * octave(x, y, z) + 110 * octave(x / 3.1, y / 3.1, z / 3.1);
}

template <typename Paint>
GreyImage painted(int width, int height, Paint&& paint) {
  GreyImage image(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x)
      image(x, y) = static_cast<std::uint8_t>(std::lround(static_cast<double>(paint(x, y))));
  }
  return image;
}

}  // namespace omnibody::test

#pragma once

#include <cstdint>
#include <vector>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody::simulator {

/// Turns rendered brightness into grey levels: optical blur, noise and rounding.
class Sensor {
 public:
  Sensor(double noise, int max_width, Random random);

  /// `brightness` is at least as large as `image`.
  void expose(const Image<std::int16_t>& brightness, Random random, ImageView<std::uint8_t> image) const;

 private:
  std::vector<std::int16_t> noise_;
};

}  // namespace omnibody::simulator

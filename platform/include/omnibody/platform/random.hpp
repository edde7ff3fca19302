#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace omnibody {

/// SplitMix64. Unlike <random>'s distributions, it gives the same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) noexcept : state_(seed) {}

  std::uint64_t next() noexcept {
    std::uint64_t z = state_ += 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
  }

  /// In [0, count), for a count below 2^32.
  std::size_t index(std::size_t count) noexcept { return static_cast<std::size_t>(((next() >> 32) * count) >> 32); }

  /// In [low, high).
  double uniform(double low = 0, double high = 1) noexcept {
    return low + (high - low) * static_cast<double>(next() >> 11) * 0x1p-53;
  }

  double normal(double sigma = 1) noexcept {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return sigma * radius * std::cos(2 * std::numbers::pi * uniform());
  }

 private:
  std::uint64_t state_;
};

}  // namespace omnibody

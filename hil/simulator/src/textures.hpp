#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace omnibody::simulator {

enum class Pattern : std::uint8_t { kGrain, kPatches, kFacade };

/// Square tiles that wrap round, with their mip levels, about a mean of 128.
///
/// Level l starts at row 2 kSize (1 - 2^-l). Memory holds narrow vertical strips, so that neighbours either way share
/// cache lines and pages. An entry is a texel and the one below it, and a strip's row ends with a copy of the next
/// entry, so that one 32-bit load fetches the four texels of a bilinear sample.
class Textures {
 public:
  static constexpr int kSize = 1024;
  static constexpr int kStripBits = 4;
  static constexpr int kStripWidth = 1 << kStripBits;
  static constexpr int kRowBytes = 2 * (kStripWidth + 1);
  static constexpr int kStripBytes = (2 * kSize + 10) * kRowBytes;  // The spare rows spread strips over cache sets.
  static constexpr int kStoreyTexels = 128;

  explicit Textures(std::uint64_t seed);

  const std::uint8_t* texels(Pattern pattern) const { return atlases_[static_cast<std::size_t>(pattern)].data(); }

 private:
  std::array<std::vector<std::uint8_t>, 3> atlases_;
};

}  // namespace omnibody::simulator

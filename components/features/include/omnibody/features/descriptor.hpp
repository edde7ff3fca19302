#pragma once

#include <array>
#include <cstdint>

namespace omnibody {

/// A SIFT descriptor: 4 rows of cells, 8 gradient directions, 4 columns of cells, the last varying fastest.
/// Its length is kDescriptorLength, or zero for a flat patch.
using Descriptor = std::array<std::uint8_t, 128>;

inline constexpr int kDescriptorLength = 512;

int squared_distance(const Descriptor& a, const Descriptor& b) noexcept;

}  // namespace omnibody

#pragma once

#include <array>

namespace omnibody::census {

/// One bit: whether the pixel at the first offset is darker than the one at the second.
struct Comparison {
  int x0, y0, x1, y1;
};

/// Wider than high: only what changes along a row tells disparities apart, and the road's disparity changes by row.
inline constexpr std::array<Comparison, 20> kPattern = {
    {{-1, 0, 1, 0}, {-2, 0, 0, 0}, {2, 0, 0, 0},    {-3, 0, 3, 0},  {-1, -1, 1, 1}, {1, -1, -1, 1},  {-2, -1, 0, -1},
     {2, 1, 0, 1},  {-2, 1, 0, 0}, {2, -1, 0, 0},   {-4, -1, 0, 0}, {4, 1, 0, 0},   {-1, -2, 2, -2}, {-2, 2, 1, 2},
     {-1, 2, 0, 0}, {1, -2, 0, 0}, {-2, -1, 2, -1}, {-2, 1, 2, 1},  {-2, -2, 2, 2}, {2, -2, -2, 2}}};
inline constexpr int kReachX = 4;
inline constexpr int kReachY = 2;

/// A pixel's cost is the sum of the differing bits this far to either side.
inline constexpr int kWindowRadius = 2;
/// What a pixel costs that has no partner: more than a match and less than chance.
inline constexpr int kUnseenCost = 8;
/// The paths know only the rows above, so what they find describes the image about this many rows back.
inline constexpr int kLagRows = 1;

}  // namespace omnibody::census

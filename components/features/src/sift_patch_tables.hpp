#pragma once

#include <array>
#include <cstdint>

/// Where SIFT's patches are sampled, and how much each sample weighs.
namespace omnibody::sift {

inline constexpr int kMaxFloatLanes = 16;

constexpr int whole_vectors(int count) { return (count + kMaxFloatLanes - 1) / kMaxFloatLanes * kMaxFloatLanes; }

/// exp(-distance^2 / (2 sigma^2)) by its series, since std::exp is not constexpr.
constexpr float bell(double squared_distance, double sigma) {
  double sum = 1;
  double term = 1;
  for (int n = 1; n < 40; ++n) sum += term *= squared_distance / (2 * sigma * sigma * n);
  return static_cast<float>(1 / sum);
}

/// A square of points around (0, 0), one unit apart, row by row.
template <int Side>
struct Grid {
  static constexpr int kSide = Side;
  static constexpr int kSize = whole_vectors(Side * Side);

  constexpr Grid() {
    for (int i = 0; i < Side * Side; ++i) {
      const int row = i / Side;
      u[i] = static_cast<float>(i % Side) - (Side - 1) / 2.0F;
      v[i] = static_cast<float>(row) - (Side - 1) / 2.0F;
    }
  }

  std::array<float, kSize> u{};
  std::array<float, kSize> v{};
};

// The descriptor: 4 x 4 cells of 4 x 4 gradients, each from the samples on its four sides.
inline constexpr int kCells = 4;
inline constexpr int kCellSide = 4;
inline constexpr int kDirections = 8;
inline constexpr int kGradientSide = kCells * kCellSide;
inline constexpr Grid<kGradientSide + 2> kDescriptorGrid;
inline constexpr float kDescriptorSpacing = 1.0F;  ///< In sigmas.

/// A cell also gathers from the nearer halves of its neighbours.
inline constexpr int kCellOverhang = kCellSide / 2;
inline constexpr int kCellTaps = kCellSide + 2 * kCellOverhang;

/// By tap and cell, along either axis: linear interpolation between cells, times Lowe's Gaussian window. The cells
/// repeat, so that a vector can be loaded from any of them.
inline constexpr auto kCellWeights = [] {
  std::array<std::array<float, kMaxFloatLanes>, kCellTaps> weights{};
  for (int tap = 0; tap < kCellTaps; ++tap) {
    for (int i = 0; i < kMaxFloatLanes; ++i) {
      const int gradient = i % kCells * kCellSide + tap - kCellOverhang;
      if (gradient < 0 || gradient >= kGradientSide) continue;
      const float from_cell = (static_cast<float>(tap) - (kCellTaps - 1) / 2.0F) / kCellSide;
      const double from_centre = gradient - (kGradientSide - 1) / 2.0;
      weights[tap][i] =
          (from_cell < 0 ? 1 + from_cell : 1 - from_cell) * bell(from_centre * from_centre, kGradientSide / 2.0);
    }
  }
  return weights;
}();

// The orientation: the gradients in a disc.
inline constexpr int kAngleSide = 13;
inline constexpr Grid<kAngleSide> kAngleGrid;
inline constexpr float kAngleSpacing = 0.75F;  ///< In sigmas.

struct Disc {
  int count = 0;
  std::array<std::uint8_t, kAngleGrid.kSize> points{};
  std::array<float, kAngleGrid.kSize> weights{};  ///< By grid point.
};

inline constexpr Disc kAngleDisc = [] {
  constexpr double kRadius = (kAngleSide - 2) / 2.0;
  constexpr double kWindowSigma = 2;
  Disc disc;
  for (int i = 0; i < kAngleSide * kAngleSide; ++i) {
    const double squared_distance = kAngleGrid.u[i] * kAngleGrid.u[i] + kAngleGrid.v[i] * kAngleGrid.v[i];
    if (squared_distance > kRadius * kRadius) continue;
    disc.points[disc.count++] = static_cast<std::uint8_t>(i);
    disc.weights[i] = bell(squared_distance, kWindowSigma);
  }
  return disc;
}();

}  // namespace omnibody::sift

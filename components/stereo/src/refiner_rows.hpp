#pragma once

namespace omnibody::refiner {

constexpr int kRadius = 3;  // Of the window.
constexpr int kSide = 2 * kRadius + 1;
constexpr int kMeanRadius = 4;  // Of the mean along the row that is taken off both images.
constexpr int kReach = 2;       // Of the smoothing of disparities.
constexpr int kMargin = 32;     // To either side of a row.

constexpr float kMaxMismatch = 0.6F;     // One minus the correlation.
constexpr float kMinSlope2 = 0.15F;      // Mean squared grey levels per pixel.
constexpr float kMinSigmaPx = 0.15F;     // What calibration and interpolation leave.
constexpr float kIndependentPixels = 8;  // In a window.
constexpr float kMaxCorrectionPx = 1;

enum Sum { kError2, kSignal2, kSlopeError, kSlope2, kSums };

/// The rows of floats that a step works in.
struct Rows {
  static constexpr int kCount = 3 + (2 * kReach + 1) + kSums * (kSide + 1);

  float* operator[](int index) const noexcept { return memory + index * (width + 2 * kMargin) + kMargin; }
  float* plain() const noexcept { return (*this)[0]; }
  float* left() const noexcept { return (*this)[1]; }
  float* right() const noexcept { return (*this)[2]; }
  float* disparity(int y) const noexcept { return (*this)[3 + (y + 2 * kReach + 1) % (2 * kReach + 1)]; }
  float* column_sums(int sum) const noexcept { return (*this)[4 + 2 * kReach + sum * (kSide + 1)]; }
  float* terms(int sum, int y) const noexcept { return (*this)[5 + 2 * kReach + sum * (kSide + 1) + y % kSide]; }

  float* memory;
  int width;
};

}  // namespace omnibody::refiner

#pragma once

#include <array>

#include "omnibody/features/descriptor.hpp"
#include "sift_rows.hpp"

/// The SIMD steps that read the gradients around one keypoint.
namespace omnibody::sift {

/// The point (u, v), in sigmas from the keypoint, lies at (x + xu u + xv v, y + yu u + yv v) in a plane.
struct PatchFrame {
  float x = 0;
  float y = 0;
  float xu = 1;
  float xv = 0;
  float yu = 0;
  float yv = 1;
};

inline constexpr int kAngleBins = 36;

/// Bin i is centred on i / kAngleBins of a turn from u towards v.
using AngleHistogram = std::array<float, kAngleBins>;

/// Points beyond the plane take the value at its edge, here and below.
void describe_patch(const Plane& plane, const PatchFrame& frame, Descriptor& descriptor) noexcept;

/// Gradient magnitudes by direction, weighted by nearness to the keypoint, and smoothed.
void gradient_angles(const Plane& plane, const PatchFrame& frame, AngleHistogram& histogram) noexcept;

}  // namespace omnibody::sift

#pragma once

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// pixel = (fx x + cx, fy y + cy)
struct Intrinsics {
  double fx = 1;
  double fy = 1;
  double cx = 0;
  double cy = 0;
};

/// Brown's distortion, in OpenCV's order. With r2 = x^2 + y^2 and g = 1 + k1 r2 + k2 r2^2 + k3 r2^3:
///   x' = g x + 2 p1 x y + p2 (r2 + 2 x^2),  y' = g y + p1 (r2 + 2 y^2) + 2 p2 x y
struct RadialTangential {
  double k1 = 0;
  double k2 = 0;
  double p1 = 0;
  double p2 = 0;
  double k3 = 0;
};

/// (x, y) = distort(X / Z, Y / Z). Valid for Z > 0, out to where the distortion turns back.
struct PinholeLens {
  Intrinsics intrinsics;
  RadialTangential distortion;
};

/// Mei and Rives: (x, y) = distort((X, Y) / (Z + xi |P|)). Valid for Z > -min(xi, 1 / xi) |P|, out to where the
/// distortion turns back.
struct UnifiedLens {
  Intrinsics intrinsics;
  double xi = 0;
  RadialTangential distortion;
};

/// Kannala and Brandt: the radius is t (1 + k1 t^2 + k2 t^4 + k3 t^6 + k4 t^8) at the angle t from the axis.
/// Valid for t < 180 degrees, while the radius rises.
struct EquidistantLens {
  Intrinsics intrinsics;
  double k1 = 0;
  double k2 = 0;
  double k3 = 0;
  double k4 = 0;
};

}  // namespace omnibody

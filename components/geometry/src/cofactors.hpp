#pragma once

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// det(m) m^-T, which a singular matrix has too.
inline Mat3 cofactors(const Mat3& m) noexcept {
  Mat3 result;
  for (int i = 0; i < 3; ++i) result.col(i) = m.col((i + 1) % 3).cross(m.col((i + 2) % 3));
  return result;
}

}  // namespace omnibody

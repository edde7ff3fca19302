#pragma once

#include <span>
#include <utility>

#include "omnibody/geometry/algebra.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody {

/// Reddy et al.'s three ways to pick the pairs of points that the box constraint holds together.
enum class PairSampling {
  kRandom,
  kFarthest,  ///< A random point, and the one farthest from it.
  kUnused     ///< The same, among the points that are in no pair yet.
};

/// Fills `pairs` with indices of `points`, of which there are 2 to 64.
void sample_pairs(PairSampling sampling, std::span<const Vec3> points, Random& random,
                  std::span<std::pair<int, int>> pairs) noexcept;

}  // namespace omnibody

#include "omnibody/objects/point_pairs.hpp"

#include <bitset>

#include "omnibody/geometry/ransac.hpp"

namespace omnibody {

void sample_pairs(PairSampling sampling, std::span<const Vec3> points, Random& random,
                  std::span<std::pair<int, int>> pairs) noexcept {
  std::bitset<64> used;
  for (auto& pair : pairs) {
    auto [first, second] = draw_distinct<2>(random, points.size());
    if (sampling != PairSampling::kRandom) {
      used.set(first);
      if (sampling == PairSampling::kFarthest || used.count() == points.size()) used.reset().set(first);
      double farthest = -1;
      for (std::size_t other = 0; other < points.size(); ++other) {
        const double distance = (points[other] - points[first]).squaredNorm();
        if (used[other] || distance <= farthest) continue;
        farthest = distance;
        second = other;
      }
      used.set(second);
    }
    pair = {static_cast<int>(first), static_cast<int>(second)};
  }
}

}  // namespace omnibody

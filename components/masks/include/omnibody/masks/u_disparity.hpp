#pragma once

#include <vector>

#include "omnibody/masks/view_geometry.hpp"
#include "omnibody/platform/fixed_vector.hpp"
#include "omnibody/semantics/class_map.hpp"

namespace omnibody {

/// Grows movers from mobile points (Yang et al.). What stands on the road is counted by direction and distance, where
/// an upright object is one bright patch; a patch moves if its points say so and its class does not forbid it.
/// Azimuth and log distance take the place of a pinhole pair's column and disparity, so that any lens will do.
class UDisparity {
 public:
  static constexpr int kMaxRegions = 64;

  UDisparity(int max_width, int max_height);

  /// Needs simultaneous depth and a known road. Raises the log odds of the pixels in moving patches. `classes` may be
  /// empty.
  void step(const ViewScene& scene, ImageView<const ClassProbabilities> classes, ImageView<float> log_odds) noexcept;

  std::uint64_t refused_regions() const noexcept { return regions_.refused(); }

 private:
  struct Cell {
    float height_m = 0;  // Of the surface that its pixels add up to.
    int region = -1;
  };
  struct Region {
    int mobile = 0;
    int still = 0;
    float pixels = 0;
    float movable = 0;  // Pixels' probabilities of a class that can move.
    bool moves() const noexcept;
  };

  void grow(int seed_cell) noexcept;

  std::vector<Cell> cells_;
  Image<int> cell_of_pixel_;
  FixedVector<int> frontier_;
  InlineVector<Region, kMaxRegions> regions_;
};

}  // namespace omnibody

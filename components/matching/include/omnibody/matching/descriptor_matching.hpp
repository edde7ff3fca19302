#pragma once

#include <optional>
#include <span>

#include "omnibody/matching/feature.hpp"
#include "omnibody/matching/point_grid.hpp"

namespace omnibody {

/// Mennillo's locality constraint: of the features within `radius` of `pixel`, the one with the nearest descriptor.
std::optional<int> match_by_locality(const Descriptor& descriptor, const Vec2f& pixel, float radius,
                                     std::span<const Feature> features, const PointGrid& bins) noexcept;

/// Mennillo's epipolar constraint, for one camera against another. The second camera's features are ordered by the
/// angle of their epipolar plane about the baseline, so a query reads only those near its own plane.
class EpipolarIndex {
 public:
  /// `baseline` leads from the first camera to the second, in the frame of the features' bearings.
  EpipolarIndex(const Vec3& baseline, double max_angle, std::size_t max_features);

  /// The features must outlive the queries.
  void build(std::span<const Feature> second) noexcept;

  /// Of the features whose symmetric epipolar distance is within the limit, the one with the nearest descriptor.
  std::optional<int> match(const Feature& first) const noexcept;

 private:
  struct Entry {
    double plane_angle = 0;
    int feature = 0;
  };

  Vec3 axis_;
  Mat32 across_;
  double max_angle_;
  std::span<const Feature> features_;
  FixedVector<Entry> entries_;
};

}  // namespace omnibody

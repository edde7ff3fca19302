#pragma once

#include <cmath>
#include <cstdint>

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/image.hpp"
#include "omnibody/platform/label.hpp"

namespace omnibody {

/// Pixels on the viewing sphere, in which every row is an epipolar plane of a baseline along the frame's x axis.
/// The ray of a pixel is (sin a, cos a sin b, cos a cos b), with a = first_column + column_step x and
/// b = first_row + row_step y.
struct SphereGrid {
  int width = 0;
  int height = 0;
  float first_column = 0;
  float first_row = 0;
  float column_step = 0;
  float row_step = 0;

  Vec3f ray(const Vec2f& pixel) const noexcept {
    const float a = first_column + column_step * pixel.x();
    const float b = first_row + row_step * pixel.y();
    return {std::sin(a), std::cos(a) * std::sin(b), std::cos(a) * std::cos(b)};
  }

  /// On the grid or off it.
  Vec2f pixel(const Vec3f& point) const noexcept {
    return {(std::atan2(point.x(), point.tail<2>().norm()) - first_column) / column_step,
            (std::atan2(point.y(), point.z()) - first_row) / row_step};
  }
};

/// One view's depth, with all that the map takes from it. The images have the grid's size.
struct DepthImage {
  SphereGrid grid;
  Pose T_world_grid;
  ImageView<const float> range;  ///< Metres along the ray. Zero is unknown; infinity is open sky or the far distance.
  ImageView<const float> sigma;  ///< Of the range.
  GreyView grey;
  ImageView<const Label> label;  ///< Empty without a network.
  GreyView mover;                ///< Zero for the static world, else a mover's number in this view. May be empty.
};

}  // namespace omnibody

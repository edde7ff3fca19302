#pragma once

#include <cstdint>

#include "omnibody/geometry/camera.hpp"
#include "omnibody/platform/image.hpp"

namespace omnibody {

/// A pinhole camera that shares its centre with a real one, and the table that draws its picture from the real one's.
class UprightView {
 public:
  struct Geometry {
    Mat3 R_camera_view = Mat3::Identity();
    Vec2 centre = Vec2::Zero();  ///< The middle of the picture on the plane z = 1.
    double focal_px = 0;
    int width = 0;
    int height = 0;
  };

  UprightView(const Camera& camera, const Geometry& geometry);

  const Geometry& geometry() const noexcept { return geometry_; }

  /// The ray in the camera's frame through a place of the picture, from (0, 0) at its top left corner to (1, 1).
  Vec3 ray(double u, double v) const noexcept { return camera_from_place_ * Vec3(u, v, 1); }
  /// The inverse: a ray in the camera's frame to (u z, v z, z), where z is its depth in this view.
  const Mat3& place_from_camera() const noexcept { return place_from_camera_; }

  /// Each pixel is the mean of its footprint in the camera's image. Beyond the image's edge, the edge goes on.
  void draw(GreyView image, ImageView<std::uint8_t> picture) const noexcept;

 private:
  Geometry geometry_;
  Mat3 camera_from_place_;
  Mat3 place_from_camera_;
  Image<Vec2f> corners_;  // Of each pixel, in the camera's image; negative outside the lens's domain.
};

}  // namespace omnibody

#pragma once

#include <cstdint>
#include <span>

#include "omnibody/geometry/depth_image.hpp"
#include "omnibody/geometry/ground.hpp"
#include "omnibody/objects/box.hpp"
#include "omnibody/stereo/rectification.hpp"

namespace omnibody {

/// The camera of a pyramid level, whose pixels are at x = x_full / 2^level.
Camera reduced_camera(const Camera& camera, int level);

/// A camera at the level of its masks, and the unit ray of each pixel: zero outside the lens's domain.
struct CameraRays {
  CameraRays(const Camera& full_size, int pyramid_level);

  Camera camera;
  int level;
  Image<Vec3f> rays;
};

/// What depth says about one pixel.
struct Surface {
  static constexpr float kUnknown = -1;
  static constexpr float kBlind = -2;  ///< It does not show the world.

  float inverse_range = kBlind;
  float sigma = 0;

  bool blind() const noexcept { return inverse_range == kBlind; }
  bool known() const noexcept { return inverse_range >= 0; }
};

/// Takes depth, which may be null, from its grid back to the camera's image. `open` may be empty.
void look_up_surfaces(const CameraRays& view, const Pose& T_world_camera, const DepthImage* depth,
                      const ReducedView& open, ImageView<Surface> surfaces) noexcept;

/// A tracked object.
struct Mover {
  std::uint64_t id = 0;
  Box box;
  Vec3 velocity = Vec3::Zero();
};

/// A tracked point and its verdict.
struct Seed {
  Vec3 position = Vec3::Zero();
  bool mobile = false;
};

/// A mask holds zero for the static world, one more than a mover's place in its list, or this.
inline constexpr std::uint8_t kUntrackedMover = 255;

/// One view, with everything in the camera's frame.
struct ViewScene {
  const CameraRays* view = nullptr;
  ImageView<const Surface> surfaces;
  /// Depth from two times takes the world to stand still, and is wrong on movers.
  bool simultaneous = false;
  Ground ground;
  std::span<const Mover> movers;
  std::span<const Seed> seeds;
};

}  // namespace omnibody

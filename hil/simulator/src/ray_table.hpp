#pragma once

#include <vector>

#include "omnibody/geometry/camera.hpp"
#include "tile.hpp"

namespace omnibody::simulator {

/// The unit vectors within a chord of `radius` from the axis.
struct Cone {
  Vec3f axis = Vec3f::UnitZ();
  float radius = 0;
};

/// A camera's rays by tiles, under a quadtree of cones. Tiles outside the lens circle are left out.
class RayTable {
 public:
  struct Node {
    Cone cone;
    std::array<int, 4> children = {};
    int child_count = 0;  ///< A node without children is a tile; the rest describes it.
    int x = 0;
    int y = 0;
    float pixel_angle = 0;
    int exact = -1;  ///< The index of stored rays, where the lens bends too fast for interpolation.
  };

  explicit RayTable(const Camera& camera);

  /// Children come before their parent, so the root is last.
  const std::vector<Node>& nodes() const { return nodes_; }
  void rays(const Node& tile, TileRays& rays) const;

  float circle_cosine() const { return circle_cosine_; }
  /// Of the widest ray that reaches the image.
  float rim_cosine() const { return rim_cosine_; }

 private:
  bool add_tile(const Camera& camera, int x, int y);
  bool add_square(const Camera& camera, int x, int y, int size);

  int grid_width_;
  float circle_cosine_;
  float rim_cosine_ = 1;
  std::vector<Float3> grid_;  ///< The ray of every fourth pixel.
  std::vector<TileRays> exact_;
  std::vector<Node> nodes_;
};

}  // namespace omnibody::simulator

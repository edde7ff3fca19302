#include "ray_table.hpp"

#include <algorithm>
#include <bit>

namespace omnibody::simulator {
namespace {

constexpr double kLensCircle = radians(185.0 / 2);
constexpr int kGridStep = kTileSize / 2;
constexpr float kMaxInterpolationErrorPx = 0.005F;

/// Straight back, which is outside every lens circle, for a pixel without a ray.
Vec3f ray_of(const Camera& camera, int x, int y) {
  return camera.unproject(Vec2(x, y)).value_or(Vec3(0, 0, -1)).cast<float>();
}

Vec3f ray_at(const TileRays& rays, int i) { return {rays[0][i], rays[1][i], rays[2][i]}; }

int grid_size(int pixels) { return 2 * ((pixels + kTileSize - 1) / kTileSize) + 1; }

}  // namespace

RayTable::RayTable(const Camera& camera)
    : grid_width_(grid_size(camera.width())),
      circle_cosine_(static_cast<float>(std::cos(std::min(kLensCircle, camera.max_angle())))) {
  for (int row = 0; row < grid_size(camera.height()); ++row) {
    for (int column = 0; column < grid_width_; ++column) {
      const Vec3f ray = ray_of(camera, column * kGridStep, row * kGridStep);
      grid_.push_back({ray.x(), ray.y(), ray.z()});
    }
  }
  const auto extent = static_cast<unsigned>(std::max({camera.width(), camera.height(), kTileSize}));
  add_square(camera, 0, 0, static_cast<int>(std::bit_ceil(extent)));
}

void RayTable::rays(const Node& tile, TileRays& rays) const {
  if (tile.exact >= 0) {
    rays = exact_[tile.exact];
    return;
  }
  interpolate_rays(&grid_[tile.y / kGridStep * grid_width_ + tile.x / kGridStep], grid_width_, rays);
}

bool RayTable::add_tile(const Camera& camera, int x, int y) {
  Node tile{.cone = {}, .x = x, .y = y};
  TileRays tile_rays;
  rays(tile, tile_rays);
  const float tolerance = kMaxInterpolationErrorPx / static_cast<float>(camera.pixels_per_radian());
  const auto is_off = [&](int i) {
    return (ray_at(tile_rays, i) - ray_of(camera, x + i % kTileSize, y + i / kTileSize)).norm() > tolerance;
  };
  const bool needs_exact = is_off(2 * kTileSize + 2) || is_off(6 * kTileSize + 6);
  for (int i = 0; needs_exact && i < kTilePixels; ++i) {
    const Vec3f ray = ray_of(camera, x + i % kTileSize, y + i / kTileSize);
    for (int axis = 0; axis < 3; ++axis) tile_rays[axis][i] = ray[axis];
  }

  const auto is_lit = [&](int i) { return tile_rays[2][i] > circle_cosine_; };
  Vec3f sum = Vec3f::Zero();
  float solid_angle = 0;
  int samples = 0;
  for (int i = 0; i < kTilePixels; ++i) {
    if (!is_lit(i)) continue;
    const Vec3f ray = ray_at(tile_rays, i);
    sum += ray;
    rim_cosine_ = std::min(rim_cosine_, ray.z());
    if (i % kTileSize == 0 || i < kTileSize || !is_lit(i - 1) || !is_lit(i - kTileSize)) continue;
    solid_angle += (ray_at(tile_rays, i - 1) - ray).cross(ray_at(tile_rays, i - kTileSize) - ray).norm();
    ++samples;
  }
  if (sum.isZero()) return false;
  tile.pixel_angle = samples > 0 ? std::sqrt(solid_angle / static_cast<float>(samples))
                                 : static_cast<float>(1 / camera.pixels_per_radian());
  tile.cone.axis = sum.normalized();
  for (int i = 0; i < kTilePixels; ++i) {
    if (is_lit(i)) tile.cone.radius = std::max(tile.cone.radius, (ray_at(tile_rays, i) - tile.cone.axis).norm());
  }
  tile.cone.radius += tile.pixel_angle;  // Edges fade beyond their faces.
  if (needs_exact) {
    tile.exact = static_cast<int>(exact_.size());
    exact_.push_back(tile_rays);
  }
  nodes_.push_back(tile);
  return true;
}

bool RayTable::add_square(const Camera& camera, int x, int y, int size) {
  if (x >= camera.width() || y >= camera.height()) return false;
  if (size == kTileSize) return add_tile(camera, x, y);
  Node node;
  Vec3f sum = Vec3f::Zero();
  const int half = size / 2;
  for (int i = 0; i < 4; ++i) {
    if (!add_square(camera, x + i % 2 * half, y + i / 2 * half, half)) continue;
    node.children[node.child_count++] = static_cast<int>(nodes_.size()) - 1;
    sum += nodes_.back().cone.axis;
  }
  if (node.child_count <= 1) return node.child_count == 1;
  node.cone.axis = sum.normalized();
  for (int i = 0; i < node.child_count; ++i) {
    const Cone& child = nodes_[node.children[i]].cone;
    node.cone.radius = std::max(node.cone.radius, (child.axis - node.cone.axis).norm() + child.radius);
  }
  nodes_.push_back(node);
  return true;
}

}  // namespace omnibody::simulator

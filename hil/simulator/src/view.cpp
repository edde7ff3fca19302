#include "view.hpp"

#include <algorithm>
#include <cstring>

namespace omnibody::simulator {
namespace {

constexpr float kSoftEdgePx = 1.2F;
constexpr float kHardEdgePx = 1e-3F;
constexpr float kVignettingAtRim = 0.3F;

Float3 to_floats(const Vec3& v) {
  return {static_cast<float>(v.x()), static_cast<float>(v.y()), static_cast<float>(v.z())};
}
float dot(const Float3& a, const Vec3f& b) { return a[0] * b.x() + a[1] * b.y() + a[2] * b.z(); }

/// Scales a layer's inverse range into its rank. Shadows come just above the markings that they dim.
double rank_weight(Layer layer) {
  constexpr std::array<double, 5> kWeights = {1e-6, 1e-12, 1e-9, 1e-3, 1};
  return kWeights[static_cast<std::size_t>(layer)];
}

/// `foot` is the point of the face's plane that is nearest to the camera, in metres from the first corner.
ViewTexture place_texture(const Textures& textures, const TextureUse& use, float tone, const Vec2& direction,
                          const Vec2& foot, Random& random) {
  const Vec2 step = direction / use.texel_m;
  const auto column = static_cast<double>(random.index(Textures::kSize));
  // Whole storeys, so that a facade starts at a floor.
  const auto row =
      static_cast<double>(Textures::kStoreyTexels * random.index(Textures::kSize / Textures::kStoreyTexels));
  const auto wrapped = [](double texel) {
    return static_cast<float>(texel - Textures::kSize * std::floor(texel / Textures::kSize));
  };
  return {textures.texels(use.pattern),
          static_cast<float>(step.x()),
          static_cast<float>(step.y()),
          wrapped(column + step.x() * foot.x() - step.y() * foot.y()),
          wrapped(row + step.y() * foot.x() + step.x() * foot.y()),
          1 / use.texel_m,
          tone * use.contrast / 127};
}

/// The fragment that holds most of a pixel; none where that is the sky.
const Fragment* owner(std::span<const Fragment> fragments, int pixel) {
  const Fragment* best = nullptr;
  float total = 0;
  for (const Fragment& fragment : fragments) {
    total += fragment.weight[pixel];
    if (best == nullptr || fragment.weight[pixel] > best->weight[pixel]) best = &fragment;
  }
  return total > 0.5F ? best : nullptr;
}

}  // namespace

View::View(const Scene& scene, const Textures& textures, const RayTable& table, const Pose& T_town_camera)
    : table_(table), up_(to_floats(T_town_camera.rotation.row(2))) {
  const Pose T_camera_town = T_town_camera.inverse();
  items_.reserve(scene.size() / 2);
  for (const Face& face : scene) add(face, textures, T_camera_town, T_town_camera.translation);
}

void View::add(const Face& face, const Textures& textures, const Pose& T_camera_town, const Vec3& eye) {
  const Vec3 outwards = (face.corners[1] - face.corners[0]).cross(face.corners[3] - face.corners[0]);
  if (outwards.dot(eye - face.corners[0]) <= 0) return;
  Quad corners;
  for (int i = 0; i < 4; ++i) corners[i] = T_camera_town * face.corners[i];
  const Vec3 centre = (corners[0] + corners[1] + corners[2] + corners[3]) / 4;
  double reach = 0;
  for (const Vec3& corner : corners) reach = std::max(reach, (corner - centre).squaredNorm());
  reach = std::sqrt(reach);
  const double range = centre.norm();
  if (centre.z() + reach < std::min(table_.rim_cosine() * (range - reach), table_.rim_cosine() * (range + reach)))
    return;

  Item& item = items_.emplace_back();
  const double sine = reach / range;
  item.bounds = {centre.normalized().cast<float>(), sine < 1 ? static_cast<float>(sine * (1 + sine * sine / 2)) : 2};
  item.mover = face.mover;
  item.label = face.material.label;
  for (int i = 0; i < 4; ++i) item.edges[i] = to_floats(corners[(i + 1) % 4].cross(corners[i]).normalized());

  const Vec3 sunward = Vec3(-0.5, 0.3, 0.8);
  const Vec3 town_normal = outwards.normalized();
  const Vec3 normal = -(T_camera_town.rotation * town_normal);
  const Vec3 u_axis = (corners[1] - corners[0]).normalized();
  const Vec3 v_axis = u_axis.cross(normal);
  const double distance = std::max(normal.dot(corners[0]), 1e-6);
  const Material& material = face.material;
  const double weight = rank_weight(material.layer);
  item.normal = to_floats(normal);
  item.u_axis = to_floats(u_axis);
  item.v_axis = to_floats(v_axis);
  item.distance = static_cast<float>(distance);
  item.rank_scale = static_cast<float>(weight / distance);
  item.min_rank = static_cast<float>(weight / (range + reach));
  item.max_rank = static_cast<float>(weight / std::max(range - reach, distance));
  item.is_shadow = material.layer == Layer::kShadow;
  item.takes_shadow = material.layer == Layer::kRoad || material.layer == Layer::kMarking;
  item.tone = material.tone * (item.is_shadow ? 1 : static_cast<float>(0.88 + 0.22 * sunward.dot(town_normal)));

  Random random(face.salt);
  const Vec2 foot(-u_axis.dot(corners[0]), -v_axis.dot(corners[0]));
  item.textures = {place_texture(textures, material.coarse, item.tone, {1, 0}, foot, random),
                   place_texture(textures, material.fine, item.tone, {0.96, 0.28}, foot, random)};
}

/// A descent of the quadtree. Each node's faces are stacked on its parent's.
struct View::Walk {
  const RayTable& table;
  float edge_px;
  std::optional<int> mover;
  const Visitor& visitor;
  Faces stack;
  std::vector<Fragment> fragments = {};

  /// Stacks those of the faces from `first` on that touch the cone and are not behind one that fills it.
  void cull(const Cone& cone, std::size_t first) {
    const auto rank_at = [&](const ViewFace& face, float offset) {
      return std::clamp(face.rank_scale * (dot(face.normal, cone.axis) + offset), face.min_rank, face.max_rank);
    };
    const std::size_t end = stack.size();
    float screen = 0;
    for (std::size_t i = first; i < end; ++i) {
      const Item& item = item_of(stack[i]);
      if ((item.bounds.axis - cone.axis).squaredNorm() > square(item.bounds.radius + cone.radius)) continue;
      float inside = 1;
      for (const Float3& edge : item.edges) inside = std::min(inside, dot(edge, cone.axis));
      if (inside < -cone.radius) continue;
      if (inside > cone.radius && !item.is_shadow) screen = std::max(screen, rank_at(item, -cone.radius));
      stack.push_back(&item);
    }
    const auto is_hidden = [&](const ViewFace* face) { return rank_at(*face, cone.radius) < screen; };
    stack.erase(std::remove_if(stack.begin() + static_cast<std::ptrdiff_t>(end), stack.end(), is_hidden), stack.end());
  }

  void descend(const RayTable::Node& node, std::size_t parent_first) {
    const std::size_t first = stack.size();
    cull(node.cone, parent_first);
    const std::span faces = std::span(stack).subspan(first);
    if (!mover || std::ranges::any_of(faces, [&](const ViewFace* face) { return item_of(face).mover == *mover; })) {
      if (node.child_count == 0) visit(node, faces);
      for (int i = 0; i < node.child_count; ++i) descend(table.nodes()[node.children[i]], first);
    }
    stack.resize(first);
  }

  void visit(const RayTable::Node& tile, std::span<const ViewFace* const> faces) {
    if (fragments.size() < faces.size()) fragments.resize(faces.size());
    TileRays rays;
    table.rays(tile, rays);
    visitor(tile, rays, {fragments.data(), weigh_faces(rays, faces, edge_px * tile.pixel_angle, fragments.data())});
  }
};

View::Faces View::all_faces() const {
  Faces faces;
  for (const Item& item : items_) faces.push_back(&item);
  return faces;
}

void View::walk(Faces faces, float edge_px, std::optional<int> mover, const Visitor& visitor) const {
  if (!table_.nodes().empty())
    Walk{table_, edge_px, mover, visitor, std::move(faces)}.descend(table_.nodes().back(), 0);
}

void View::render(float gain, Image<std::int16_t>& image) const {
  TileLight light{0, up_, gain, kVignettingAtRim / std::max(1 - table_.rim_cosine(), 0.3F), table_.circle_cosine()};
  walk(all_faces(), kSoftEdgePx, std::nullopt, [&](const RayTable::Node& tile, const TileRays& rays, auto fragments) {
    std::array<std::int16_t, kTilePixels> brightness;
    light.pixel_angle = tile.pixel_angle;
    shade_tile(rays, fragments, light, brightness);
    for (int y = 0; y < kTileSize; ++y) {
      std::memcpy(&image(tile.x, tile.y + y), &brightness[y * kTileSize], kTileSize * sizeof(std::int16_t));
    }
  });
}

void View::render_truth(Image<TruthPixel>& image) const {
  walk(all_faces(), kHardEdgePx, std::nullopt, [&](const RayTable::Node& tile, const TileRays& rays, auto fragments) {
    for (int i = 0; i < kTilePixels; ++i) {
      const int x = tile.x + i % kTileSize;
      const int y = tile.y + i / kTileSize;
      if (x >= image.width() || y >= image.height() || rays[2][i] <= table_.circle_cosine()) continue;
      if (const Fragment* fragment = owner(fragments, i)) {
        const Item& item = item_of(fragment->face);
        const float cosine = dot(item.normal, {rays[0][i], rays[1][i], rays[2][i]});
        image(x, y) = {item.distance / std::max(cosine, 1e-6F), item.mover, item.label};
      } else {
        image(x, y).label = Label::kSky;
      }
    }
  });
}

int View::count_pixels(int mover, bool alone, int width, int height) const {
  Faces faces = all_faces();
  if (alone) std::erase_if(faces, [&](const ViewFace* face) { return item_of(face).mover != mover; });
  int count = 0;
  walk(std::move(faces), kHardEdgePx, mover, [&](const RayTable::Node& tile, const TileRays& rays, auto fragments) {
    const int columns = width - tile.x;
    const int end = std::min(height - tile.y, kTileSize) * kTileSize;
    const float circle = table_.circle_cosine();
    for (const Fragment& fragment : fragments) {
      if (item_of(fragment.face).mover != mover) continue;
      for (int i = 0; i < end; ++i)
        count += (fragment.weight[i] > 0.5F) & (rays[2][i] > circle) & (i % kTileSize < columns);
    }
  });
  return count;
}

}  // namespace omnibody::simulator

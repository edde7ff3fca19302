#pragma once

#include <functional>

#include "ray_table.hpp"
#include "scene.hpp"

namespace omnibody::simulator {

/// A scene from one camera pose. It refers to the textures and the ray table, which must outlive it.
class View {
 public:
  View(const Scene& scene, const Textures& textures, const RayTable& table, const Pose& T_town_camera);

  /// In units of 1 / kGreyStep. The image is whole tiles large; those outside the lens circle are not written.
  void render(float gain, Image<std::int16_t>& image) const;
  void render_truth(Image<TruthPixel>& image) const;

  /// How many pixels of a mover are seen; `alone` takes everything else away.
  int count_pixels(int mover, bool alone, int width, int height) const;

 private:
  struct Item : ViewFace {
    Cone bounds;
    int mover = TruthPixel::kStatic;
    Label label = Label::kUnknown;
  };
  struct Walk;
  using Faces = std::vector<const ViewFace*>;
  using Visitor = std::function<void(const RayTable::Node&, const TileRays&, std::span<const Fragment>)>;

  static const Item& item_of(const ViewFace* face) { return *static_cast<const Item*>(face); }
  void add(const Face& face, const Textures& textures, const Pose& T_camera_town, const Vec3& eye);
  Faces all_faces() const;
  /// Visits the tiles, or with `mover` only those that it may show in.
  void walk(Faces faces, float edge_px, std::optional<int> mover, const Visitor& visitor) const;

  const RayTable& table_;
  Float3 up_;
  std::vector<Item> items_;
};

}  // namespace omnibody::simulator

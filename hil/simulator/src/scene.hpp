#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "omnibody/geometry/pose.hpp"
#include "omnibody/platform/random.hpp"
#include "omnibody/simulator/simulation.hpp"
#include "textures.hpp"

namespace omnibody::simulator {

/// A face hides those of earlier layers whatever their range, so edges that rest on the ground stay smooth.
/// A shadow hides nothing: it dims the road and its markings by its material's tone.
enum class Layer : std::uint8_t { kShadow, kRoad, kMarking, kPavement, kSolid };

struct TextureUse {
  Pattern pattern = Pattern::kGrain;
  float texel_m = 0.01F;
  float contrast = 0;
};

/// Brightness is tone (1 + coarse + fine). The two tiles differ in size and direction, so their sum never repeats.
struct Material {
  Label label = Label::kUnknown;
  float tone = 0;
  TextureUse coarse = {};
  TextureUse fine = {};
  Layer layer = Layer::kSolid;
};

/// Anticlockwise as seen from outside. The texture's rows run along the first edge.
using Quad = std::array<Vec3, 4>;

/// A flat convex quadrilateral in the town's frame, where z is up and the road is at z = 0.
struct Face {
  Quad corners;
  Material material;
  std::uint64_t salt = 0;  ///< Picks the part of each texture tile.
  int mover = TruthPixel::kStatic;
};

using Scene = std::vector<Face>;

inline Pose ground_pose(double x, double y, double heading, double z = 0) {
  return {rotation_exp({0, 0, heading}), {x, y, z}};
}

/// A generator of its own for each numbered part of something seeded.
inline Random part_of(std::uint64_t seed, std::int64_t part) {
  return Random(Random(Random(seed).next() + static_cast<std::uint64_t>(part)).next());
}

/// Adds the faces of one thing to a scene, from coordinates in the thing's own frame.
class Builder {
 public:
  /// (x, z) of the rear bottom, front bottom, front top and rear top.
  using Profile = std::array<Vec2, 4>;
  enum Lids { kNone = 0, kTop = 1, kBottom = 2, kBoth = 3 };

  Builder(Scene& scene, const Pose& T_town_thing, std::uint64_t seed, int mover = TruthPixel::kStatic)
      : scene_(scene), T_town_thing_(T_town_thing), random_(seed), mover_(mover) {}

  double uniform(double low, double high) { return random_.uniform(low, high); }
  float tone(double low, double high) { return static_cast<float>(uniform(low, high)); }

  void quad(const Quad& corners, const Material& material);
  /// A level rectangle that faces up.
  void sheet(const Vec2& low, const Vec2& high, double z, const Material& material);
  void prism(const Profile& profile, double right, double left, const Material& material, Lids lids = kTop);
  void box(const Vec3& low, const Vec3& high, const Material& material, Lids lids = kTop);

 private:
  Scene& scene_;
  Pose T_town_thing_;
  Random random_;
  int mover_;
};

}  // namespace omnibody::simulator

#include "town.hpp"

#include <algorithm>

#include "figures.hpp"

namespace omnibody::simulator {
namespace {

// Things are built within these distances. Beyond them they would cover few pixels.
constexpr double kBuildingReach = 280;
constexpr double kFurnitureReach = 100;
constexpr double kRailingReach = 45;

constexpr double kBuildingDepth = 11;
constexpr double kCornerClearance = 6;

Material rough(Label label, float tone, float contrast, Layer layer = Layer::kSolid) {
  return {label, tone, {Pattern::kPatches, 0.021F, contrast}, {Pattern::kGrain, 0.006F, contrast}, layer};
}

/// One side of a block. Its frame has x along the kerb, from 0 to `length_`, and y into the block.
class Frontage {
 public:
  Frontage(Scene& scene, const Town& town, const Pose& T_town_side, const Vec2& viewpoint, std::uint64_t seed)
      : scene_(scene),
        town_(town),
        T_town_side_(T_town_side),
        viewpoint_(viewpoint.x(), viewpoint.y(), 0),
        length_(town.pitch - 2 * town.half_width),
        random_(seed) {}

  void add_buildings() {
    Builder builder(scene_, T_town_side_, random_.next());
    builder.quad({{{0, 0, 0}, {length_, 0, 0}, {length_, 0, kKerbHeight}, {0, 0, kKerbHeight}}},
                 rough(Label::kPavement, 150, 0.3F, Layer::kPavement));
    // The far corner belongs to the next side's first building.
    const double end = length_ - town_.pavement - kBuildingDepth - 0.5;
    for (double x = town_.pavement; x < end;) {
      double to = x + builder.uniform(7, 16);
      if (to > end - 5) to = end;
      const double front = town_.pavement + builder.uniform(0, 2.5);
      const double height = builder.uniform(6, 17);
      const Material wall{Label::kBuilding,
                          builder.tone(95, 160),
                          {Pattern::kFacade, builder.tone(0.021, 0.028), 0.6F},
                          {Pattern::kPatches, builder.tone(0.009, 0.014), builder.tone(0.18, 0.32)}};
      builder.box({x, front, kKerbHeight}, {to, town_.pavement + kBuildingDepth, height}, wall, Builder::kNone);
      x = to + (builder.uniform(0, 1) < 0.25 ? builder.uniform(2, 4) : 0.2);
    }
  }

  /// The centre line and the zebra crossing, as far as they lie on this side's half of the street.
  void add_markings() {
    const Material paint{
        Label::kRoad, 185, {Pattern::kGrain, 0.03F, 0.2F}, {Pattern::kGrain, 0.006F, 0.25F}, Layer::kMarking};
    const double centre = -town_.half_width;
    for (double x = kCornerClearance; x < length_ / 2 - 4; x += random_.uniform(6, 8)) {
      place(x, [&](Builder& builder) { builder.sheet({0, centre - 0.06}, {3, centre + 0.06}, 0, paint); });
    }
    for (const double x : {0.0, length_ - 2.6}) {
      place(x, [&](Builder& builder) {
        for (double y = centre + 0.25; y < -0.6; y += 1) builder.sheet({0, y}, {2.6, y + 0.5}, 0, paint);
      });
    }
    for (double x = random_.uniform(4, 12); x < length_ - 4; x += random_.uniform(5, 16)) {
      place(x, [&](Builder& builder) {
        const double y = builder.uniform(centre + 0.3, -1.5);
        const Material repair = rough(Label::kRoad, builder.tone(65, 110), 0.25F, Layer::kMarking);
        builder.sheet({0, y}, {builder.uniform(0.5, 2), y + builder.uniform(0.4, 1.2)}, 0, repair);
      });
    }
  }

  void add_parked_cars() {
    for (double x = kCornerClearance + random_.uniform(3, 9); x < length_ - kCornerClearance - 2;
         x += random_.uniform(5.5, 15)) {
      const Figure car = random_figure(Kind::kCar, random_);
      const Pose pose = T_town_side_ * ground_pose(x, -1.1, std::numbers::pi + random_.uniform(-0.03, 0.03));
      if (within(x, kFurnitureReach) && pose.translation.norm() >= town_.no_parking_radius)
        add_figure(scene_, car, pose);
    }
  }

  void add_lamps_signs_and_trees() {
    for (double x = kCornerClearance; x < length_ - kCornerClearance; x += random_.uniform(6, 14)) {
      place(x, [](Builder& builder) {
        const double choice = builder.uniform(0, 1);
        const Material steel = rough(Label::kPole, builder.tone(50, 130), 0.4F);
        if (choice < 0.4) {
          builder.box({-0.08, 0.4, kKerbHeight}, {0.08, 0.56, 6.5}, steel, Builder::kNone);
          builder.box({-0.12, -1, 6.5}, {0.12, 0.56, 6.65}, steel, Builder::kBottom);
        } else if (choice < 0.7) {
          const Material plate{Label::kSign, 150, {Pattern::kPatches, 0.012F, 0.8F}};
          builder.box({-0.04, 0.46, kKerbHeight}, {0.04, 0.54, 2.2}, steel, Builder::kNone);
          builder.box({-0.04, 0.15, 2.2}, {0.04, 0.85, 2.9}, plate, Builder::kBottom);
        } else {
          const Material leaves = rough(Label::kVegetation, builder.tone(55, 85), 0.7F);
          const double r = builder.uniform(0.9, 1.3);
          builder.box({-0.14, 0.86, kKerbHeight}, {0.14, 1.14, 2.8}, leaves, Builder::kNone);
          builder.prism({{{-r / 2, 2.8}, {r / 2, 2.8}, {r, 3.7}, {-r, 3.7}}}, 1 - r, 1 + r, leaves, Builder::kBottom);
          builder.prism({{{-r, 3.7}, {r, 3.7}, {r / 3, 4 + r}, {-r / 3, 4 + r}}}, 1 - r, 1 + r, leaves);
        }
      });
    }
  }

  /// Untextured and evenly spaced: each bar and each light looks exactly like the next.
  void add_railings() {
    const Material iron{Label::kFence, 30};
    const double spacing = Random(town_.seed).uniform(0.2, 0.3);
    const double end = length_ - 3;
    Builder builder(scene_, T_town_side_, 0);
    for (const double z : {0.25, 1.25}) builder.box({3, 0.2, z}, {end, 0.25, z + 0.05}, iron);
    for (double x = 3; x < end; x += spacing) {
      if (within(x, kRailingReach)) builder.box({x, 0.2, 0.3}, {x + 0.05, 0.25, 1.25}, iron, Builder::kNone);
    }
    for (double x = 4; x < end; x += 30 * spacing) {
      if (!within(x, kFurnitureReach)) continue;
      builder.box({x - 0.05, 0.45, kKerbHeight}, {x + 0.05, 0.55, 2.3}, {Label::kPole, 60}, Builder::kNone);
      builder.box({x - 0.15, 0.32, 2.3}, {x + 0.15, 0.68, 3.35}, {Label::kSign, 25}, Builder::kBottom);
      for (const double z : {2.4, 2.72, 3.04}) {
        builder.box({x - 0.2, 0.4, z}, {x + 0.2, 0.6, z + 0.2}, {Label::kSign, 220}, Builder::kBottom);
      }
    }
  }

 private:
  bool within(double x, double reach) const { return (T_town_side_ * Vec3(x, 0, 0) - viewpoint_).norm() < reach; }

  /// Draws the seed whether or not the thing is built, so that the street is the same from every viewpoint.
  template <typename Build>
  void place(double x, const Build& build) {
    const std::uint64_t seed = random_.next();
    if (!within(x, kFurnitureReach)) return;
    Builder builder(scene_, T_town_side_ * Pose{Mat3::Identity(), {x, 0, 0}}, seed);
    build(builder);
  }

  Scene& scene_;
  const Town& town_;
  Pose T_town_side_;
  Vec3 viewpoint_;
  double length_;
  Random random_;
};

/// The block whose corner of least x and y is at the junction (column, row).
void add_block(Scene& scene, const Town& town, int column, int row, const Vec2& viewpoint) {
  Random random = part_of(part_of(town.seed, column).next(), row);
  const Pose T_town_block = ground_pose((column + 0.5) * town.pitch, (row + 0.5) * town.pitch, 0);
  const double half = town.pitch / 2 - town.half_width;
  Builder(scene, T_town_block, random.next())
      .sheet({-half, -half}, {half, half}, kKerbHeight, rough(Label::kPavement, 125, 0.25F, Layer::kPavement));
  const std::array<bool, 4> furnished = {row == 0, town.side_street && column == -1, row == -1,
                                         town.side_street && column == 0};
  for (int side = 0; side < 4; ++side) {
    const Pose T_block_side = ground_pose(0, 0, side * std::numbers::pi / 2) * ground_pose(-half, -half, 0);
    Frontage frontage(scene, town, T_town_block * T_block_side, viewpoint, random.next());
    frontage.add_buildings();
    if (!furnished[side]) continue;
    frontage.add_markings();
    if (town.railings) {
      frontage.add_railings();
    } else {
      frontage.add_parked_cars();
      frontage.add_lamps_signs_and_trees();
    }
  }
}

}  // namespace

Town::Town(Random& random)
    : seed(random.next()),
      pitch(random.uniform(64, 84)),
      half_width(random.uniform(6.3, 6.8)),
      pavement(random.uniform(2.5, 3.5)) {}

void Town::add_to(Scene& scene, const Vec2& viewpoint) const {
  constexpr double kHorizon = 1e6;
  const Material asphalt{
      Label::kRoad, 92, {Pattern::kGrain, 0.043F, 0.26F}, {Pattern::kGrain, 0.007F, 0.3F}, Layer::kRoad};
  Builder(scene, {}, seed).sheet({-kHorizon, -kHorizon}, {kHorizon, kHorizon}, 0, asphalt);

  const auto index = [&](double coordinate) { return static_cast<int>(std::floor(coordinate / pitch)); };
  for (int row = index(viewpoint.y() - kBuildingReach); row <= index(viewpoint.y() + kBuildingReach); ++row) {
    for (int column = index(viewpoint.x() - kBuildingReach); column <= index(viewpoint.x() + kBuildingReach);
         ++column) {
      if (row == -1 || row == 0 || (side_street && (column == -1 || column == 0))) {
        add_block(scene, *this, column, row, viewpoint);
      }
    }
  }
}

}  // namespace omnibody::simulator

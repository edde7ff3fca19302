#include "figures.hpp"

namespace omnibody::simulator {
namespace {

Material patterned(Label label, float tone, float texel_m, float contrast) {
  return {label, tone, {Pattern::kPatches, texel_m, contrast}, {Pattern::kGrain, 0.005F, 0.2F}};
}

Material shadow(float tone) { return {.tone = tone, .layer = Layer::kShadow}; }

/// The part of each wheel that shows below the body.
void add_axle(Builder& builder, double x, double half_width, double radius) {
  const Material tyre = patterned(Label::kVehicle, 32, 0.01F, 0.6F);
  const Builder::Profile profile{
      {{x - radius / 2, 0}, {x + radius / 2, 0}, {x + radius, radius}, {x - radius, radius}}};
  builder.prism(profile, -half_width, 0.25 - half_width, tyre, Builder::kNone);
  builder.prism(profile, half_width - 0.25, half_width, tyre, Builder::kNone);
}

void add_car(Builder& builder, const Vec3& size) {
  constexpr double kWheelRadius = 0.32;
  const double x = size.x() / 2;
  const double y = size.y() / 2;
  const double belt = 0.62 * size.z();
  const double rear = -x + builder.uniform(0.15, 0.7);
  const double front = x - builder.uniform(0.9, 1.2);
  const Material paint = patterned(Label::kVehicle, builder.tone(70, 175), 0.016F, 0.65F);
  const Material glass = patterned(Label::kVehicle, builder.tone(45, 75), 0.02F, 0.7F);
  builder.box({-x, -y, kWheelRadius}, {x, y, belt}, paint, Builder::kNone);
  builder.sheet({-x, -y}, {rear, y}, belt, paint);
  builder.sheet({front, -y}, {x, y}, belt, paint);
  builder.prism({{{rear, belt}, {front, belt}, {front - 0.7, size.z()}, {rear + 0.45, size.z()}}}, -y, y, glass);
  add_axle(builder, 0.8 - x, y, kWheelRadius);
  add_axle(builder, x - 0.85, y, kWheelRadius);
  builder.sheet({-x, -y}, {x, y}, 0, shadow(0.5F));
}

void add_truck(Builder& builder, const Vec3& size) {
  constexpr double kWheelRadius = 0.5;
  const double x = size.x() / 2;
  const double y = size.y() / 2;
  const double cab = x - 2.1;
  const Material livery = patterned(Label::kVehicle, builder.tone(115, 150), 0.014F, 0.8F);
  const Material paint = patterned(Label::kVehicle, builder.tone(70, 150), 0.018F, 0.65F);
  builder.box({-x, -y, kWheelRadius}, {cab - 0.2, y, size.z()}, livery);
  builder.prism({{{cab, kWheelRadius}, {x, kWheelRadius}, {x - 0.3, 3}, {cab, 3}}}, -y, y, paint);
  for (const double axle : {1.2 - x, 2.4 - x, cab - 1.5, x - 1.1}) add_axle(builder, axle, y, kWheelRadius);
  builder.sheet({-x, -y}, {x, y}, 0, shadow(0.5F));
}

/// A bar in the plane of travel, from its lower end (x, z) to its upper end.
void add_limb(Builder& builder, const Vec2& low, const Vec2& high, double y, double thickness,
              const Material& material) {
  const Vec2 half(thickness / 2, 0);
  builder.prism({low - half, low + half, high + half, high - half}, y - thickness / 2, y + thickness / 2, material);
}

/// Trunk, head and arms above the hip. The hands are at `hand`, plus and minus `swing`.
void add_upper_body(Builder& builder, Label label, const Vec2& hip, const Vec2& crown, const Vec2& hand, double swing) {
  const Material coat = patterned(label, builder.tone(70, 170), 0.009F, 0.8F);
  const Material head = patterned(label, builder.tone(80, 160), 0.008F, 0.5F);
  const Vec2 neck = crown - Vec2(0, 0.24);
  const Vec2 half(0.12, 0);
  builder.prism({hip - half, hip + half, neck + half, neck - half}, -0.19, 0.19, coat);
  add_limb(builder, neck, crown, 0, 0.18, head);
  for (const double side : {-1, 1}) add_limb(builder, hand + Vec2(side * swing, 0), neck, side * 0.235, 0.09, coat);
}

void add_pedestrian(Builder& builder, const Vec3& size, double time_s) {
  const double stride = 0.24 * std::sin(builder.uniform(5.2, 6.2) * time_s);
  const Vec2 hip(0, 0.5 * size.z());
  const Material trousers = patterned(Label::kPedestrian, builder.tone(45, 120), 0.009F, 0.7F);
  for (const double side : {-1, 1}) add_limb(builder, {side * stride, 0}, hip, side * 0.1, 0.15, trousers);
  add_upper_body(builder, Label::kPedestrian, hip, {0, size.z()}, hip, -0.6 * stride);
}

void add_cyclist(Builder& builder, const Vec3& size, double time_s) {
  constexpr double kRadius = 0.34;
  const Material metal = patterned(Label::kCyclist, 55, 0.008F, 0.8F);
  const Material trousers = patterned(Label::kCyclist, builder.tone(45, 120), 0.009F, 0.7F);
  const double hub = size.x() / 2 - kRadius;
  const Vec2 hip(-0.22, 0.98);
  const Vec2 bars(0.4, 1.02);
  for (const double x : {-hub, hub}) {
    const Vec2 back(x - kRadius, kRadius);
    const Vec2 front(x + kRadius, kRadius);
    const Vec2 up(kRadius / 2, kRadius);
    const Vec2 down(kRadius / 2, -kRadius);
    builder.prism({back + down, front - up, front, back}, -0.025, 0.025, metal, Builder::kNone);
    builder.prism({back, front, front - down, back + up}, -0.025, 0.025, metal);
  }
  add_limb(builder, {hub, 2 * kRadius}, bars, 0, 0.06, metal);
  add_limb(builder, {-0.05, 0.3}, hip, 0, 0.06, metal);
  const Vec2 crank = 0.16 * Vec2(std::sin(7 * time_s), std::cos(7 * time_s));
  for (const double side : {-1, 1}) add_limb(builder, Vec2(0, 0.32) + side * crank, hip, side * 0.12, 0.14, trousers);
  add_upper_body(builder, Label::kCyclist, hip, {0.1, size.z()}, bars, 0);
}

/// Dappled, so that it has many corners that move as one body.
void add_shadow(Builder& builder, const Vec3& size) {
  for (int i = 0; i < 14; ++i) {
    Vec3 centre = Vec3::Zero();
    for (int axis = 0; axis < 2; ++axis) centre[axis] = builder.uniform(-0.5, 0.5) * size[axis];
    const Mat3 turn = rotation_exp({0, 0, builder.uniform(0, 3)});
    const Vec3 a = builder.uniform(0.15, 0.7) * turn.col(0);
    const Vec3 b = builder.uniform(0.1, 0.35) * turn.col(1);
    builder.quad({centre - a - b, centre + a - b, centre + a + b, centre - a + b}, shadow(0.55F));
  }
}

}  // namespace

Figure random_figure(Kind kind, Random& random) {
  const auto between = [&](const Vec3& low, const Vec3& high) {
    return Figure{kind, low + random.uniform() * (high - low), random.next()};
  };
  if (kind == Kind::kCar) return between({3.9, 1.7, 1.4}, {4.7, 1.85, 1.6});
  if (kind == Kind::kTruck) return between({10, 2.5, 3.7}, {12, 2.55, 4});
  if (kind == Kind::kPedestrian) return between({0.6, 0.56, 1.6}, {0.6, 0.56, 1.9});
  if (kind == Kind::kCyclist) return between({1.7, 0.56, 1.7}, {1.85, 0.56, 1.85});
  return between({3, 1.5, 0}, {5, 2.5, 0});
}

Label label_of(Kind kind) {
  if (kind == Kind::kPedestrian) return Label::kPedestrian;
  return kind == Kind::kCyclist ? Label::kCyclist : Label::kVehicle;
}

void add_figure(Scene& scene, const Figure& figure, const Pose& T_town_figure, int mover, double time_s) {
  Builder builder(scene, T_town_figure, figure.seed, mover);
  switch (figure.kind) {
    case Kind::kCar:
      return add_car(builder, figure.size);
    case Kind::kTruck:
      return add_truck(builder, figure.size);
    case Kind::kPedestrian:
      return add_pedestrian(builder, figure.size, time_s);
    case Kind::kCyclist:
      return add_cyclist(builder, figure.size, time_s);
    case Kind::kShadow:
      return add_shadow(builder, figure.size);
  }
}

void add_own_vehicle(Scene& scene, const Pose& T_town_vehicle) {
  Builder builder(scene, T_town_vehicle, 0, TruthPixel::kOwnVehicle);
  const Material paint{Label::kVehicle, 55, {Pattern::kPatches, 0.02F, 0.15F}, {Pattern::kGrain, 0.004F, 0.15F}};
  builder.box({-0.9, -0.88, 0.25}, {2.4, 0.88, 1}, paint);
  builder.prism({{{2.4, 0.25}, {kOwnBumperX, 0.25}, {kOwnBumperX, 0.92}, {2.4, 1}}}, -0.88, 0.88, paint);
}

}  // namespace omnibody::simulator

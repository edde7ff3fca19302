#include "scene.hpp"

namespace omnibody::simulator {

void Builder::quad(const Quad& corners, const Material& material) {
  const Pose& T = T_town_thing_;
  scene_.push_back(
      {{T * corners[0], T * corners[1], T * corners[2], T * corners[3]}, material, random_.next(), mover_});
}

void Builder::sheet(const Vec2& low, const Vec2& high, double z, const Material& material) {
  quad({{{low.x(), low.y(), z}, {high.x(), low.y(), z}, {high.x(), high.y(), z}, {low.x(), high.y(), z}}}, material);
}

void Builder::prism(const Profile& profile, double right, double left, const Material& material, Lids lids) {
  Quad r;
  Quad l;
  for (int i = 0; i < 4; ++i) {
    r[i] = {profile[i].x(), right, profile[i].y()};
    l[i] = {profile[i].x(), left, profile[i].y()};
  }
  quad(r, material);
  quad({l[1], l[0], l[3], l[2]}, material);
  quad({r[1], l[1], l[2], r[2]}, material);
  quad({l[0], r[0], r[3], l[3]}, material);
  if ((lids & kTop) != 0) quad({r[3], r[2], l[2], l[3]}, material);
  if ((lids & kBottom) != 0) quad({l[0], l[1], r[1], r[0]}, material);
}

void Builder::box(const Vec3& low, const Vec3& high, const Material& material, Lids lids) {
  prism({{{low.x(), low.z()}, {high.x(), low.z()}, {high.x(), high.z()}, {low.x(), high.z()}}}, low.y(), high.y(),
        material, lids);
}

}  // namespace omnibody::simulator

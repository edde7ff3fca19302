#include "omnibody/rig/overlap.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace omnibody {
namespace {

constexpr int kSamples = 4000;

bool sees(const RigCamera& camera, const Vec3& direction) {
  if (direction.z() <= 0) return false;
  const std::optional<Vec2> pixel = camera.model.project(direction);
  if (!pixel || !camera.model.contains(*pixel)) return false;
  return camera.mask.empty() || camera.mask(static_cast<int>(pixel->x()), static_cast<int>(pixel->y())) != 0;
}

// Of a cone about the axis that holds the whole view.
double cone_cosine(const Camera& model) {
  double cosine = 1;
  for (const int x : {0, model.width() - 1}) {
    for (const int y : {0, model.height() - 1}) {
      const std::optional<Vec3> corner = model.unproject(Vec2(x, y));
      cosine = std::min(cosine, corner ? corner->z() : std::cos(model.max_angle()));
    }
  }
  return std::max(cosine, 0.0);
}

// A golden-angle spiral gives each direction the same solid angle.
std::vector<Vec3> sample_view(const RigCamera& camera) {
  const double height = 1 - cone_cosine(camera.model);
  std::vector<Vec3> directions;
  for (int i = 0; i < kSamples; ++i) {
    const double z = 1 - height * (i + 0.5) / kSamples;
    const double radius = std::sqrt(1 - z * z);
    const double azimuth = 2 * std::numbers::pi * std::numbers::phi * i;
    const Vec3 direction(radius * std::cos(azimuth), radius * std::sin(azimuth), z);
    if (sees(camera, direction)) directions.push_back(direction);
  }
  return directions;
}

double share_seen(const RigCamera& from, const std::vector<Vec3>& view, const RigCamera& by) {
  if (view.empty()) return 0;
  const Mat3 rotation = by.T_body_camera.rotation.transpose() * from.T_body_camera.rotation;
  const auto seen = std::ranges::count_if(view, [&](const Vec3& direction) { return sees(by, rotation * direction); });
  return static_cast<double>(seen) / static_cast<double>(view.size());
}

}  // namespace

std::vector<CameraPair> find_pairs(const Rig& rig, double min_overlap) {
  std::vector<std::vector<Vec3>> views;
  for (const RigCamera& camera : rig.cameras) views.push_back(sample_view(camera));
  std::vector<CameraPair> pairs;
  for (int a = 0; a < rig.size(); ++a) {
    for (int b = a + 1; b < rig.size(); ++b) {
      const double overlap = std::max(share_seen(rig[a], views[a], rig[b]), share_seen(rig[b], views[b], rig[a]));
      if (overlap > 0 && overlap >= min_overlap) pairs.push_back({a, b, overlap});
    }
  }
  return pairs;
}

}  // namespace omnibody

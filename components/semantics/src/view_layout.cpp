#include "view_layout.hpp"

#include <algorithm>

#include "omnibody/platform/error.hpp"

namespace omnibody {
namespace {

constexpr int kSamplesEachWay = 96;
// The ground holds more of a map than the sky does.
constexpr double kShareAboveHorizon = 1.0 / 3;
// Another run of the network is not worth less than this loss of scale.
constexpr double kLeastShareOfScale = 0.8;
// Beyond 55 degrees, a perspective view stretches things past recognition.
constexpr double kMaxTangent = 1.43;
// Neighbouring views overlap by more than the samples' spacing, so that no gap opens between them.
constexpr double kOverlap = radians(1.5);

struct Sample {
  Vec3 bearing;
  double azimuth;
  double elevation;
};

/// The camera's frame from one that looks along `axis` without roll. Straight up or down, any roll is as good.
Mat3 without_roll(const Vec3& axis, const Vec3& up) {
  Vec3 right = axis.cross(up);
  if (right.norm() < 1e-3) right = axis.unitOrthogonal();
  right.normalize();
  Mat3 rotation;
  rotation << right, axis.cross(right), axis;
  return rotation;
}

std::vector<Sample> sample_field(const RigCamera& camera, const Vec3& up) {
  const Vec3 right = without_roll(Vec3::UnitZ(), up).col(0);
  const Vec3 ahead = up.cross(right);
  std::vector<Sample> samples;
  for (int row = 0; row <= kSamplesEachWay; ++row) {
    for (int column = 0; column <= kSamplesEachWay; ++column) {
      const int x = column * (camera.model.width() - 1) / kSamplesEachWay;
      const int y = row * (camera.model.height() - 1) / kSamplesEachWay;
      const auto bearing = camera.model.unproject(Vec2(x, y));
      if (!bearing || (!camera.mask.empty() && camera.mask(x, y) == 0)) continue;
      samples.push_back({*bearing, std::atan2(bearing->dot(right), bearing->dot(ahead)),
                         std::asin(std::clamp(bearing->dot(up), -1.0, 1.0))});
    }
  }
  return samples;
}

/// Of a field that is taller than `height`, keeps the part nearest the horizon.
void keep_band(std::vector<Sample>& samples, double height) {
  const auto [lowest, highest] = std::ranges::minmax(samples, {}, &Sample::elevation);
  if (highest.elevation - lowest.elevation <= height) return;
  const double top = std::min(std::max(kShareAboveHorizon * height, lowest.elevation + height), highest.elevation);
  std::erase_if(samples, [&](const Sample& s) { return s.elevation > top || s.elevation < top - height; });
}

struct Sector {
  Mat3 R_camera_view;
  Eigen::AlignedBox2d window;  // On the view's plane z = 1.
};

std::vector<Sector> split(const std::vector<Sample>& samples, int count, const Vec3& up) {
  const auto [leftmost, rightmost] = std::ranges::minmax(samples, {}, &Sample::azimuth);
  const double width = (rightmost.azimuth - leftmost.azimuth) / count;
  std::vector<Sector> sectors;
  for (int i = 0; i < count; ++i) {
    const double middle = leftmost.azimuth + (i + 0.5) * width;
    const auto inside = [&](const Sample& s) { return std::abs(s.azimuth - middle) <= width / 2 + kOverlap; };
    Vec3 sum = Vec3::Zero();
    for (const Sample& sample : samples) {
      if (inside(sample)) sum += sample.bearing;
    }
    if (sum.isZero()) continue;
    Sector sector{without_roll(sum.normalized(), up), {}};
    for (const Sample& sample : samples) {
      if (!inside(sample)) continue;
      const Vec3 ray = sector.R_camera_view.transpose() * sample.bearing;
      const Vec2 point = ray.head<2>() / std::max(ray.z(), 1e-6);
      sector.window.extend(point.cwiseMax(-kMaxTangent).cwiseMin(kMaxTangent));
    }
    sectors.push_back(sector);
  }
  return sectors;
}

}  // namespace

std::vector<UprightView::Geometry> lay_out_views(const ViewLabeller::Config& config, const SegmentationNetwork& network,
                                                 const RigCamera& camera, const Vec3& up) {
  std::vector<Sample> samples = sample_field(camera, up);
  if (!samples.empty()) keep_band(samples, radians(config.vertical_field_deg));
  if (samples.empty()) {
    throw InputError("camera " + camera.name +
                     " sees nothing to label; check its mask, which is zero where it is blind");
  }

  std::vector<UprightView::Geometry> views;
  for (int count = 1; count <= config.max_views; ++count) {
    const std::vector<Sector> sectors = split(samples, count, up);
    Vec2 extent = Vec2::Zero();
    bool cut_off = sectors.empty();
    for (const Sector& sector : sectors) {
      extent = extent.cwiseMax(sector.window.sizes());
      cut_off |= std::max(-sector.window.min().minCoeff(), sector.window.max().maxCoeff()) >= kMaxTangent;
    }
    // The samples are pixels' centres, and the outermost pixels must be inside.
    extent.array() += 1 / config.pixels_per_radian;
    const auto size = network.fit(extent.x(), extent.y(), config.pixels_per_radian);
    views.clear();
    for (const Sector& sector : sectors) {
      views.push_back({sector.R_camera_view, sector.window.center(), size.scale, size.width, size.height});
    }
    if (!cut_off && size.scale >= kLeastShareOfScale * config.pixels_per_radian) break;
  }
  if (views.empty()) throw InputError("camera " + camera.name + " sees all round; raise semantics.max_views");
  return views;
}

}  // namespace omnibody

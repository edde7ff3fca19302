#include "omnibody/semantics/view_labeller.hpp"

#include <algorithm>
#include <limits>

#include "view_layout.hpp"

namespace omnibody {
namespace {

constexpr int kBearingStep = 8;  // In pixels.
constexpr float kNan = std::numeric_limits<float>::quiet_NaN();

/// Non-zero for the cells that show some of the image, and whose middle is not masked.
GreyImage seen_cells(const UprightView& view, const RigCamera& camera, int columns, int rows) {
  const Vec2 last(camera.model.width() - 1, camera.model.height() - 1);
  GreyImage seen(columns, rows);
  for (int y = 0; y < rows; ++y) {
    for (int x = 0; x < columns; ++x) {
      const auto middle = camera.model.project(view.ray((x + 0.5) / columns, (y + 0.5) / rows));
      const auto corner = camera.model.project(view.ray(1.0 * x / columns, 1.0 * y / rows));
      if (!middle || !corner || !camera.model.contains(*middle, -(*middle - *corner).norm())) continue;
      const Eigen::Vector2i pixel = middle->cwiseMax(0).cwiseMin(last).cast<int>();
      seen(x, y) = camera.mask.empty() ? 1 : camera.mask(pixel.x(), pixel.y());
    }
  }
  return seen;
}

Image<Vec3f> bearing_grid(const RigCamera& camera) {
  Image<Vec3f> grid((camera.model.width() - 1) / kBearingStep + 2, (camera.model.height() - 1) / kBearingStep + 2,
                    Vec3f::Constant(kNan));
  for (int y = 0; y < grid.height(); ++y) {
    for (int x = 0; x < grid.width(); ++x) {
      const auto bearing = camera.model.unproject(Vec2(x, y) * kBearingStep);
      if (bearing) grid(x, y) = (camera.T_body_camera.rotation * *bearing).cast<float>();
    }
  }
  return grid;
}

}  // namespace

void ViewLabeller::Config::declare(Keys keys) {
  keys.add("pixels_per_radian", pixels_per_radian, 50, 5000, "The focal length of the pictures the model knows.");
  keys.add("vertical_field_deg", vertical_field_deg, 20, 100,
           "How much of a taller field is labelled; a third of it is above the horizon.");
  keys.add("max_views", max_views, 1, 16, "The most views that a wide camera is split into. Fewer are coarser.");
}

ViewLabeller::ViewLabeller(const Config& config, SegmentationNetwork& network, const RigCamera& camera, const Vec3& up)
    : network_(&network),
      image_width_(camera.model.width()),
      image_height_(camera.model.height()),
      bearings_(bearing_grid(camera)) {
  const Mat3 R_camera_body = camera.T_body_camera.rotation.transpose();
  const auto layout = lay_out_views(config, network, camera, R_camera_body * up.normalized());
  picture_ = GreyImage(layout.front().width, layout.front().height);
  for (const UprightView::Geometry& geometry : layout) {
    UprightView upright(camera.model, geometry);
    const Mat3 place_from_body = upright.place_from_camera() * R_camera_body;
    ClassMap classes = network.prepare(geometry.width, geometry.height);
    GreyImage seen = seen_cells(upright, camera, classes.width(), classes.height());
    views_.push_back({std::move(upright), place_from_body.cast<float>(), std::move(classes), std::move(seen)});
  }
}

int ViewLabeller::view_towards(const Vec3f& bearing) const noexcept {
  const auto depth = [&](const View& view) { return view.place_from_body.row(2).dot(bearing); };
  return static_cast<int>(std::ranges::max_element(views_, {}, depth) - views_.begin());
}

bool ViewLabeller::label(GreyView image, int view) noexcept {
  View& chosen = views_[view];
  chosen.labelled = false;
  if (image.width != image_width_ || image.height != image_height_) return false;
  chosen.upright.draw(image, picture_.view());
  chosen.labelled = network_->run(picture(), chosen.classes);
  return chosen.labelled;
}

void ViewLabeller::forget() noexcept {
  for (View& view : views_) view.labelled = false;
}

// Where views overlap, the one that looks most nearly along the bearing has seen the most around it.
inline ViewLabeller::Place ViewLabeller::find(const Vec3f& bearing) const noexcept {
  Place place;
  float best_depth = 0;
  for (const View& view : views_) {
    if (!view.labelled) continue;
    const Vec3f ray = view.place_from_body * bearing;
    const float u = ray.x() / ray.z();
    const float v = ray.y() / ray.z();
    if (!(ray.z() > best_depth && u >= 0 && u < 1 && v >= 0 && v < 1)) continue;
    if (view.seen(static_cast<int>(u * view.seen.width()), static_cast<int>(v * view.seen.height())) == 0) continue;
    place = {&view.classes, u, v};
    best_depth = ray.z();
  }
  return place;
}

inline Vec3f ViewLabeller::bearing_of(const Vec2f& pixel) const noexcept {
  if (!(pixel.x() > -1 && pixel.y() > -1 && pixel.x() < image_width_ && pixel.y() < image_height_)) {
    return Vec3f::Constant(kNan);
  }
  const Vec2f at = pixel / kBearingStep;
  const int x = static_cast<int>(at.x());
  const int y = static_cast<int>(at.y());
  const Vec3f upper = bearings_(x, y) + (at.x() - x) * (bearings_(x + 1, y) - bearings_(x, y));
  const Vec3f lower = bearings_(x, y + 1) + (at.x() - x) * (bearings_(x + 1, y + 1) - bearings_(x, y + 1));
  return upper + (at.y() - y) * (lower - upper);
}

ClassProbabilities ViewLabeller::probabilities_along(const Vec3f& bearing) const noexcept {
  const Place place = find(bearing);
  return place.classes != nullptr ? place.classes->probabilities(place.u, place.v) : kNothingKnown;
}

Label ViewLabeller::label_along(const Vec3f& bearing) const noexcept {
  const Place place = find(bearing);
  return place.classes != nullptr ? place.classes->best(place.u, place.v) : Label::kUnknown;
}

ClassProbabilities ViewLabeller::probabilities_at(const Vec2f& pixel) const noexcept {
  return probabilities_along(bearing_of(pixel));
}

Label ViewLabeller::label_at(const Vec2f& pixel) const noexcept { return label_along(bearing_of(pixel)); }

}  // namespace omnibody

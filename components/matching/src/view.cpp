#include "omnibody/matching/view.hpp"

namespace omnibody {
namespace {

// What a patch's own residual does not show: the surface is neither flat nor matt. In patch samples.
constexpr double kModelSigma = 0.18;
// The arithmetic over the geometric mean of the information's eigenvalues, squared. A patch beyond it is a line, along
// which it would go wherever the forecast leads.
constexpr double kMaxElongation = 3.5;

}  // namespace

std::optional<PixelRay> ray_through(const Camera& camera, const Vec2f& pixel) noexcept {
  const auto bearing = camera.unproject(pixel.cast<double>());
  PixelRay ray;
  if (!bearing || !camera.project(*bearing, &ray.d_pixel)) return std::nullopt;
  ray.bearing = *bearing;
  return ray;
}

std::optional<Transfer> transfer(const PixelRay& ray, double inverse_range, const Vec3& normal, const Pose& T_to_from,
                                 const Camera& to) noexcept {
  Mat23 d_pixel;
  const auto pixel = to.project(T_to_from.rotation * ray.bearing + inverse_range * T_to_from.translation, &d_pixel);
  const double facing = normal.dot(ray.bearing);
  if (!pixel || std::abs(facing) < 1e-3) return std::nullopt;
  const Mat32 turn = ray.d_bearing();
  const Mat32 along_surface = turn - ray.bearing * (normal.transpose() * turn / facing);
  return Transfer{pixel->cast<float>(), (d_pixel * T_to_from.rotation * along_surface).cast<float>()};
}

bool View::place(const RigCamera& rig_camera, const PatchPose& pose, const Mat2f& information) noexcept {
  const auto found = ray_through(rig_camera.model, pose.centre);
  const double mean_information = 0.5 * information.trace();
  if (!found || !(kMaxElongation * information.determinant() > square(mean_information))) return false;
  patch = pose;
  ray = *found;
  state = State::kSeen;

  const Mat2 weight = information.cast<double>() / (1 + mean_information * square(kModelSigma * scale_of(pose.axes)));
  const double top = std::sqrt(weight(0, 0));
  Mat2 root;
  root << top, weight(0, 1) / top, 0, std::sqrt(weight.determinant()) / top;
  const Mat3& R_body_camera = rig_camera.T_body_camera.rotation;
  sighting = {(R_body_camera * ray.bearing).cast<float>(),
              (root * ray.d_pixel * R_body_camera.transpose()).cast<float>(), camera};
  return true;
}

bool View::take_anchor(const Pyramid& pyramid, float scale) noexcept {
  const PatchPose upright{patch.centre, scale * Mat2f::Identity()};
  if (!anchor.capture(pyramid, upright)) return false;
  patch = upright;
  anchor_scale = scale;
  correlation = 1;
  return true;
}

Mat32 PixelRay::d_bearing() const noexcept { return d_pixel.transpose() * (d_pixel * d_pixel.transpose()).inverse(); }

float scale_of(const Mat2f& axes) noexcept { return std::sqrt(std::abs(axes.determinant())); }

}  // namespace omnibody

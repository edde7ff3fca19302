#include "omnibody/matching/detector.hpp"

#include <algorithm>

#include "omnibody/matching/view.hpp"

namespace omnibody {
namespace {

// A blob wider than this does not fit a patch at the detector's own resolution.
constexpr float kMaxFineSigma = 3.0F;
// A coarse patch places its point half as well, so it has to be that much stronger.
constexpr float kCoarsePenalty = 0.4F;

/// The descriptor's axes: square on the viewing sphere and upright in the vehicle, whatever the lens does there.
Mat2f upright_axes(const PixelRay& ray, const Vec3& up) noexcept {
  const Vec3 right = ray.bearing.cross(up);
  if (right.squaredNorm() < 1e-4) return Mat2f::Identity();
  Mat32 tangent;
  tangent << right, ray.bearing.cross(right);
  const Mat2f axes = (ray.d_pixel * tangent).cast<float>();
  return axes / scale_of(axes);
}

}  // namespace

Detector::Detector(const Sift::Config& config, const RigCamera& camera, int level, const Coverage& coverage,
                   std::size_t max_features)
    : camera_(&camera),
      level_(level),
      pixel_size_(static_cast<float>(1 << level)),
      sift_(config, (camera.model.width() >> level) + 1, (camera.model.height() >> level) + 1),
      candidates_(config.max_keypoints),
      features_(max_features),
      bins_(camera.model.width(), camera.model.height(), coverage.points().cell_size(), max_features) {}

void Detector::clear() noexcept {
  features_.clear();
  bins_.clear();
}

void Detector::step(const Pyramid& pyramid, const ViewMask& mask, const FrameContext& context,
                    Coverage& coverage) noexcept {
  clear();
  const Vec3 up = camera_->T_body_camera.rotation.transpose() * context.ground.up;
  for (const Rect& region : coverage.plan(context)) search(pyramid, region, mask, up, coverage);
}

void Detector::search(const Pyramid& pyramid, const Rect& region, const ViewMask& mask, const Vec3& up,
                      Coverage& coverage) noexcept {
  const GreyView image = pyramid.level(level_);
  const int x = region.x >> level_;
  const int y = region.y >> level_;
  const auto keypoints = sift_.detect(image, {x, y, std::min(region.width >> level_, image.width - x),
                                              std::min(region.height >> level_, image.height - y)});

  candidates_.clear();
  for (std::size_t i = 0; i < keypoints.size(); ++i) {
    const Keypoint& keypoint = keypoints[i];
    const Vec2f pixel = keypoint.pixel * pixel_size_;
    if (keypoint.sigma > 2 * kMaxFineSigma || coverage.room(pixel) <= 0 || !mask.sees_world(pixel)) continue;
    const float rank = std::abs(keypoint.response) * (keypoint.sigma > kMaxFineSigma ? kCoarsePenalty : 1);
    candidates_.push_back({rank, static_cast<int>(i)});
  }
  std::sort(candidates_.begin(), candidates_.end(), [](const Candidate& a, const Candidate& b) {
    return a.rank != b.rank ? a.rank > b.rank : a.keypoint < b.keypoint;
  });
  for (const Candidate& candidate : candidates_) {
    const Keypoint& keypoint = keypoints[candidate.keypoint];
    const Vec2f pixel = keypoint.pixel * pixel_size_;
    if (bins_.count(bins_.cell_of(pixel)) >= coverage.room(pixel)) continue;
    if (!coverage.admits(pixel) || bins_.any_near(pixel, coverage.spacing(pixel))) continue;
    coverage.found(pixel);
    pick(keypoint, up);
  }
}

void Detector::pick(const Keypoint& keypoint, const Vec3& up) noexcept {
  const Vec2f pixel = keypoint.pixel * pixel_size_;
  const auto ray = ray_through(camera_->model, pixel);
  Feature* feature = ray ? features_.grow() : nullptr;
  if (feature == nullptr) return;
  feature->pixel = pixel;
  feature->patch_scale = keypoint.sigma > kMaxFineSigma ? 2 * pixel_size_ : pixel_size_;
  feature->bearing = camera_->T_body_camera.rotation * ray->bearing;
  sift_.describe(keypoint, upright_axes(*ray, up), feature->descriptor);
  bins_.add(pixel);
}

}  // namespace omnibody

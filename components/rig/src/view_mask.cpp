#include "omnibody/rig/view_mask.hpp"

#include <algorithm>

namespace omnibody {
namespace {

constexpr int kMaxReducedWidth = 340;  // 240 times the root of two.

// In reduced pixels. The true edge of a blind area lies somewhere in the next cell.
constexpr int kFixedMargin = 1;
constexpr int kCellMargin = BlindCells::kSide + 1;

void close(GreyImage& open, const Rect& area, int margin) noexcept {
  const int left = std::max(area.x - margin, 0);
  const int right = std::min(area.x + area.width + margin, open.width());
  for (int row = std::max(area.y - margin, 0); row < std::min(area.y + area.height + margin, open.height()); ++row) {
    std::fill(open.view().row(row) + left, open.view().row(row) + right, 0);
  }
}

}  // namespace

void ViewMask::Config::declare(Keys keys) {
  keys.add("automatic", automatic, "Find the lens circle and the vehicle's body for cameras that have no mask file.");
}

int ViewMask::preferred_level(const Camera& camera) noexcept {
  int level = 0;
  while ((camera.width() >> level) > kMaxReducedWidth) ++level;
  return level;
}

ViewMask::ViewMask(const Config& config, const RigCamera& camera, const Vec3& up_body)
    : level_(preferred_level(camera.model)),
      last_(camera.model.width() - 1, camera.model.height() - 1),
      fixed_(reduce(camera.model.width() - 1) + 1, reduce(camera.model.height() - 1) + 1, 1) {
  for (int y = 0; y < fixed_.height(); ++y) {
    for (int x = 0; x < fixed_.width(); ++x) {
      if (!camera.model.unproject(Vec2(x << level_, y << level_))) close(fixed_, {x, y, 1, 1}, kFixedMargin);
    }
  }
  for (int y = 0; y < std::min(camera.mask.height(), camera.model.height()); ++y) {
    for (int x = 0; x < std::min(camera.mask.width(), camera.model.width()); ++x) {
      if (camera.mask(x, y) == 0) close(fixed_, {reduce(x), reduce(y), 1, 1}, kFixedMargin);
    }
  }
  open_ = fixed_;
  if (config.automatic && camera.mask.empty()) {
    cells_.emplace(camera.model, level_, camera.T_body_camera.rotation.transpose() * up_body.normalized());
  }
}

void ViewMask::update(GreyView reduced, int level, double travelled_m) noexcept {
  if (cells_ && cells_->update(reduced, level, travelled_m)) redraw();
}

void ViewMask::redraw() noexcept {
  std::copy_n(fixed_.view().data, fixed_.width() * fixed_.height(), open_.view().data);
  constexpr int kSide = BlindCells::kSide;
  for (int y = 0; y < cells_->rows(); ++y) {
    for (int x = 0; x < cells_->columns(); ++x) {
      const int start = x;
      while (x < cells_->columns() && cells_->blind(x, y)) ++x;
      if (x > start) close(open_, {start * kSide, y * kSide, (x - start) * kSide, kSide}, kCellMargin);
    }
  }
}

}  // namespace omnibody

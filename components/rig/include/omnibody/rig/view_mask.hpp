#pragma once

#include <optional>

#include "omnibody/platform/keys.hpp"
#include "omnibody/rig/blind_cells.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// Where one camera sees the world: inside the lens model's domain and the camera's own mask or, where it has none,
/// inside the lens circle and off the vehicle's body as the images show them.
class ViewMask {
 public:
  struct Config {
    bool automatic = true;

    void declare(Keys keys);
  };
  ViewMask(const Config& config, const RigCamera& camera, const Vec3& up_body);

  /// Takes each frame's pyramid level `level`, where x = x_full / 2^level, and the distance driven since the start.
  void update(GreyView reduced, int level, double travelled_m) noexcept;

  /// In full-size pixels. False off the image, and within a few pixels of a masked area.
  bool sees_world(const Vec2f& pixel) const noexcept {
    if (!(pixel.x() >= 0 && pixel.y() >= 0 && pixel.x() <= last_.x() && pixel.y() <= last_.y())) return false;
    return open_(reduce(static_cast<int>(pixel.x())), reduce(static_cast<int>(pixel.y()))) != 0;
  }

  /// The level that is about 240 pixels wide.
  static int preferred_level(const Camera& camera) noexcept;

 private:
  int reduce(int coordinate) const noexcept { return (coordinate + (1 << level_) / 2) >> level_; }
  void redraw() noexcept;

  int level_;
  Vec2f last_;
  GreyImage fixed_;  // At level_, like open_: what the domain and the camera's own mask leave.
  GreyImage open_;
  std::optional<BlindCells> cells_;
};

}  // namespace omnibody

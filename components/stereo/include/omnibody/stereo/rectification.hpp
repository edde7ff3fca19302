#pragma once

#include <optional>
#include <vector>

#include "omnibody/geometry/camera.hpp"
#include "omnibody/geometry/depth_image.hpp"

namespace omnibody {

/// A pyramid level of one camera's image: x = x_full / 2^level.
struct ReducedView {
  GreyView pixels;
  int level = 0;
};

/// An image and where it was taken.
struct PosedView {
  const Camera* model = nullptr;
  Pose T_world_camera;
  ReducedView image;
  ReducedView open;  ///< Zero where the world is not seen. May be empty.
};

/// A grid on which two views differ only along the rows. It stands at the first, with the second on its x axis.
struct Rectification {
  /// The second view's grid starts this many columns on, so that infinity lies inside the search.
  static constexpr int kInfinityDisparity = 3;

  struct Limits {
    int max_pixels = 0;
    int max_side = 0;
    int max_disparities = 0;
    double min_range_m = 0;
  };

  SphereGrid grid;
  Pose T_world_grid;
  double baseline_m = 0;
  int disparities = 0;

  SphereGrid second_grid() const noexcept {
    SphereGrid shifted = grid;
    shifted.first_column += kInfinityDisparity * grid.column_step;
    return shifted;
  }
};

/// The grid that spans what both views see, as fine as the coarser of them and the limits allow. The baseline may
/// point anywhere: where it pierces the view, the rows fan out around it. Nothing without overlap or baseline.
std::optional<Rectification> plan_rectification(const PosedView& first, const PosedView& second,
                                                const Rectification::Limits& limits) noexcept;

/// Takes a camera's pixels to a grid. Only every kCell-th ray goes through the lens model, so a new grid is cheap.
class Resampler {
 public:
  static constexpr int kCell = 8;

  Resampler(int max_pixels, int max_side);

  /// Aims at a grid within the constructor's limits.
  void aim(const PosedView& view, const SphereGrid& grid, const Mat3& R_world_grid) noexcept;

  /// Bilinear. Both results have the grid's size; `valid` is zero off the image and where the world is not seen.
  void sample(const ReducedView& image, ImageView<std::uint8_t> grey, ImageView<std::uint8_t> valid) noexcept;
  /// The nearest pixel, for numbers that must not be mixed.
  void pick(const ReducedView& image, ImageView<std::uint8_t> out) noexcept;

 private:
  struct Node {
    Vec2f pixel = Vec2f::Zero();  // Full size.
    bool open = false;
  };
  void spread_row(int y, int level) noexcept;

  int columns_ = 0;
  std::vector<Node> nodes_;
  std::vector<Vec2> column_directions_;
  std::vector<float> xs_, ys_;  // Of one row.
  std::vector<std::uint8_t> open_;
};

}  // namespace omnibody

#pragma once

#include <span>
#include <vector>

#include "omnibody/matching/frame_context.hpp"
#include "omnibody/matching/point_grid.hpp"
#include "omnibody/platform/keys.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// Which parts of one camera's image hold points, and which want more.
class Coverage {
 public:
  struct Config {
    int cells = 450;
    int mover_points = 6;
    float revisit_s = 0.2F;

    void declare(const Keys& keys) {
      keys.add("cells", cells, 16, 20000, "Grid cells per image. Each wants one point, and two near the horizon.");
      keys.add("mover_points", mover_points, 1, 32, "Points that a cell wants where something moves.");
      keys.add("revisit_s", revisit_s, 0, 5, "Detection passes over the whole view once in this time; 0 is every set.");
    }
  };

  /// The detector works on pyramid level `level`.
  Coverage(const Config& config, const Rig& rig, int camera, int level, std::size_t max_points);

  /// Forgets the points, and marks the cells in which this set expects movers.
  void begin(const FrameContext& context) noexcept;
  void mark_mover(const Vec2f& pixel) noexcept;
  void add(const Vec2f& pixel) noexcept { points_.add(pixel); }

  /// How many more points the pixel's cell wants; negative when it has too many.
  int room(const Vec2f& pixel) const noexcept { return room_in(points_.cell_of(pixel)); }
  /// The least distance between two points here.
  float spacing(const Vec2f& pixel) const noexcept;
  bool admits(const Vec2f& pixel) const noexcept { return room(pixel) > 0 && !points_.any_near(pixel, spacing(pixel)); }
  /// The region that covers this pixel, if any.
  const MoverRegion* mover_at(const Vec2f& pixel) const noexcept { return cells_[points_.cell_of(pixel)].region; }

  /// The parts of the image that the detector should search in this set.
  std::span<const Rect> plan(const FrameContext& context) noexcept;
  /// Tells that the search found something usable here. Cells that stay barren are searched less often.
  void found(const Vec2f& pixel) noexcept { cells_[points_.cell_of(pixel)].barren_visits = 0; }

  const PointGrid& points() const noexcept { return points_; }

 private:
  struct Cell {
    int quota = 0;
    int barren_visits = 0;
    bool mover = false;
    const MoverRegion* region = nullptr;
  };

  int room_in(int cell) const noexcept {
    return (cells_[cell].mover ? config_.mover_points : cells_[cell].quota) - points_.count(cell);
  }
  void mark(const MoverRegion& region, const Pose& T_camera_world) noexcept;
  bool wants_search(int cell, bool due) noexcept;

  Config config_;
  const RigCamera* camera_;
  float pixel_size_;
  PointGrid points_;
  std::vector<Cell> cells_;
  std::vector<int> column_sector_;
  FixedVector<Rect> regions_;
  std::int64_t passes_ = 0;
};

}  // namespace omnibody

#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "omnibody/geometry/camera.hpp"
#include "omnibody/platform/image.hpp"

namespace omnibody {

/// Learns which small squares of a camera's image show the dark outside of its lens circle or the vehicle's body.
class BlindCells {
 public:
  static constexpr int kSide = 2;  ///< In pixels of the level given to the constructor.

  BlindCells(const Camera& camera, int level, const Vec3& up_camera);

  /// Looks at a few of the frames only. Returns whether it took this one.
  bool update(GreyView reduced, int level, double travelled_m) noexcept;

  int columns() const noexcept { return columns_; }
  int rows() const noexcept { return rows_; }
  bool blind(int column, int row) const noexcept { return labels_[index_of(column, row)] >= Label::kDark; }

 private:
  enum class Label : std::uint8_t { kWorld, kVisited, kOutside, kDark, kBody };

  struct Cell {
    float reference = 0;           // The mean of the last few samples, at the latest exposure.
    std::uint8_t sector = 0;       // Of azimuth.
    std::uint8_t change_debt = 0;  // Rises with each change, and falls slowly without one.
    std::uint8_t light_debt = 0;   // The same for light.
    std::uint8_t edge_age = 0;     // Samples in a row with a strong gradient.
    bool low = false;              // Looks far enough down to be the body.
    bool rim = false;
    bool was_body = false;
  };

  int index_of(int column, int row) const noexcept { return (row + 1) * stride_ + column + 1; }
  void sample(GreyView reduced, int level) noexcept;
  void track_darkness() noexcept;
  float exposure_gain() const noexcept;
  void track_changes() noexcept;
  void find_outside_of_circle() noexcept;
  void find_body() noexcept;
  bool is_body(std::span<const int> region) const noexcept;
  bool touches_border(int cell) const noexcept;
  template <typename Predicate>
  std::span<const int> flood(int seed, Label label, Predicate joins) noexcept;

  int level_;
  int columns_;
  int rows_;
  int stride_;  // The grid has a border of one cell.
  std::vector<Cell> cells_;
  std::vector<float> grey_;
  std::vector<Label> domain_;
  std::vector<Label> labels_;
  std::vector<int> rim_;    // Far enough from the axis to be outside a lens circle.
  std::vector<int> low_;    // Well below the horizon.
  std::vector<int> ahead_;  // Between those and the horizon, where a lead car shows.
  std::vector<int> region_;
  int frames_waited_ = 0;
  int samples_ = 0;
  double sampled_at_m_ = 0;
};

}  // namespace omnibody

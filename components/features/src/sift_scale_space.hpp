#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "omnibody/platform/fixed_vector.hpp"
#include "omnibody/platform/image.hpp"
#include "sift_rows.hpp"

namespace omnibody::sift {

inline constexpr int kMaxOctaves = 6;

struct Extremum {
  float x = 0;  ///< In the image's pixels, as are y and sigma.
  float y = 0;
  float sigma = 0;
  float response = 0;
  int octave = 0;
  int level = 0;  ///< The kept level that describes it.
};

/// Gaussians of a part of an image, and the extrema of their differences.
///
/// All levels of an octave advance together, each a few rows behind the one it blurs, so a row is still in the cache
/// when it is read. Only the levels that descriptors read are kept whole; the others pass through rings.
class ScaleSpace {
 public:
  ScaleSpace(int octaves, float min_contrast, float max_edge_ratio, int max_width, int max_height);
  ScaleSpace(const ScaleSpace&) = delete;
  ScaleSpace& operator=(const ScaleSpace&) = delete;

  /// Calls `found` with each extremum in a region that lies inside the image and is not empty.
  template <typename Found>
  void search(GreyView image, Rect region, Found found) noexcept {
    choose_area(image, region);
    for (int octave = 0; octave < octaves_ && lay_out(octave); ++octave) {
      for (int step = 0; step <= planes_[octave][0].height + lag_.back(); ++step) {
        advance(image, octave, step);
        for (const Extremum& extremum : search_row(octave, step - lag_.back() - 1)) found(extremum);
      }
    }
  }

  const Plane& plane(int octave, int level) const noexcept { return planes_[octave][level]; }

  /// The image's pixels that the planes cover. Their first samples lie on its first pixel.
  const Rect& area() const noexcept { return area_; }

 private:
  struct Window {
    Interval columns;
    Interval rows;
  };

  void choose_area(GreyView image, Rect region) noexcept;
  bool lay_out(int octave) noexcept;
  void advance(GreyView image, int octave, int step) noexcept;
  std::span<const Extremum> search_row(int octave, int y) noexcept;
  std::optional<Extremum> refine(const RowWindow& rows, Candidate candidate, int octave, int y) const noexcept;

  int octaves_;
  float min_contrast_;
  float max_edge_ratio_;
  std::array<Kernel, kLevels> kernels_;  ///< Each makes its level from the one before; the first, from the image.
  std::array<int, kLevels> lag_{};       ///< Rows by which each level trails the image.

  std::vector<Sample> memory_;
  Sample* scratch_ = nullptr;
  Plane input_;
  std::array<std::array<Plane, kLevels>, kMaxOctaves> planes_;
  std::vector<Candidate> candidates_;
  FixedVector<Extremum> extrema_;

  Rect region_;
  Rect area_;
  Window searched_;                     ///< In the current octave.
  std::array<Window, kLevels> needed_;  ///< In the current octave.
};

}  // namespace omnibody::sift

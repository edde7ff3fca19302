#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "omnibody/features/descriptor.hpp"
#include "omnibody/geometry/algebra.hpp"
#include "omnibody/platform/counter.hpp"
#include "omnibody/platform/fixed_vector.hpp"
#include "omnibody/platform/image.hpp"
#include "omnibody/platform/keys.hpp"

namespace omnibody {

namespace sift {
class ScaleSpace;
}

/// The centre of a blob.
struct Keypoint {
  Vec2f pixel = Vec2f::Zero();
  float sigma = 0;     ///< Its scale, in pixels.
  float response = 0;  ///< The size of the difference of Gaussians, in grey levels.
  std::uint8_t octave = 0;
  std::uint8_t level = 0;
};

struct SiftFeature {
  Keypoint keypoint;
  float angle_rad = 0;  ///< Of the dominant gradient, from the image's x axis towards its y axis.
  Descriptor descriptor{};
};

/// The scale-invariant feature transform (Lowe 2004), in fixed memory.
///
/// Departures from Lowe:
/// - The image is not doubled. The first blur is 0.8 pixels instead, which reaches the same small blobs, but
///   places them less exactly. A blob whose scale lies between two octaves may be found in both.
/// - The scale space is 16-bit fixed point, in steps of 1/128 grey level.
/// - An extremum gets one quadratic fit, and is not moved to a neighbouring sample and fitted again. Its
///   derivatives use all of a 3 x 3 window, which keeps them alike in every direction at so small a blur.
/// - A second orientation needs 70% of the highest peak, not 80%. A descriptor's cell is 4 sigmas wide, not 3.
/// - Orientations and descriptors read a fixed grid of interpolated samples, so their cost does not grow with scale and
///   the grid can follow any affine map. It ends at the outer cells' edges.
/// - A gradient is split into its components along the two nearest of the eight directions, not by its angle.
/// - The descriptor is the square root of the histogram over its sum (RootSIFT, Arandjelovic and Zisserman 2012), not
///   the clipped histogram. It cannot be compared with another library's.
class Sift {
 public:
  struct Config {
    float min_contrast = 1.0F;  ///< In grey levels. OpenCV's default is 3.4.
    float max_edge_ratio = 10.0F;
    int octaves = 3;  ///< Each one doubles the largest blob, and the margin that detect reads around its region.
    int max_keypoints = 8192;

    void declare(Keys keys);
  };

  using Angles = InlineVector<float, 4>;

  Sift(const Config& config, int max_width, int max_height);
  Sift(Sift&&) noexcept;
  Sift& operator=(Sift&&) noexcept;
  ~Sift();

  /// The keypoints whose nearest pixel is in the region, in no particular order; valid until the next detect or
  /// extract. Beyond max_keypoints the weakest are dropped, and counted. So is an image beyond the constructor's size,
  /// of which only the top left part is searched.
  std::span<const Keypoint> detect(GreyView image, Rect region) noexcept;

  /// For a keypoint of the last detect. `axes` has determinant 1 and takes offsets in the descriptor's frame to offsets
  /// in pixels. A rotation gives classic SIFT; a lens's local stretch makes a patch look the same through any lens.
  void describe(const Keypoint& keypoint, const Mat2f& axes, Descriptor& descriptor) const noexcept;

  /// The dominant gradient directions around a keypoint of the last detect, strongest first, in radians.
  Angles orientations(const Keypoint& keypoint) const noexcept;

  /// Classic SIFT: fills `features` with the whole image's strongest, one for each orientation, strongest first.
  /// Returns the part that was filled.
  std::span<SiftFeature> extract(GreyView image, std::span<SiftFeature> features) noexcept;

  /// Adds to the counts that are there.
  void report(Counters& counters) const;

 private:
  void drop_weakest() noexcept;

  Config config_;
  int max_width_;
  int max_height_;
  std::unique_ptr<sift::ScaleSpace> space_;
  FixedVector<Keypoint> keypoints_;  ///< Twice max_keypoints, so that the weakest are seldom sorted out.
  std::uint64_t dropped_keypoints_ = 0;
  std::uint64_t cropped_images_ = 0;
};

}  // namespace omnibody

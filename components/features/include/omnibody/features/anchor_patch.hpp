#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "omnibody/features/pyramid.hpp"
#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// The sample at offset s from the middle of a patch lies at centre + axes * s, in pixels of level 0.
struct PatchPose {
  Vec2f centre;
  Mat2f axes;
};

struct PatchFit {
  PatchPose pose;
  float correlation;  ///< Zero-mean and normalised, up to 1.
  Mat2f information;  ///< Of the centre, in px^-2 of level 0, with the shape marginalised.
};

/// What a point looked like when its track began. Aligning to it, not to the last frame, keeps the track from drifting.
/// Each call samples the pyramid level that suits the scale of its axes.
class AnchorPatch {
 public:
  static constexpr int kSide = 12;

  /// False if the patch is flat or reaches off the image; the patch held before is then kept.
  bool capture(const Pyramid& pyramid, const PatchPose& pose) noexcept;

  /// Inverse-compositional affine Lucas-Kanade (Baker and Matthews 2004), from up to about two samples away.
  /// Gain, offset and a change of blur are solved for. Where the texture leaves the shape open, it stays the guess's.
  /// Gives nothing if no patch is held, if it reaches off the image, or if the search does not settle nearby.
  std::optional<PatchFit> align(const Pyramid& pyramid, const PatchPose& guess) const noexcept;

 private:
  static constexpr int kSamples = kSide * kSide;
  /// Shift (2), shape (4, by columns), blur, and a spare that rounds the count up to whole vectors.
  using Parameters = Eigen::Matrix<float, 8, 1>;
  using ParameterMatrix = Eigen::Matrix<float, 8, 8>;

  void prepare_solver(float slope_unit, float curvature_unit) noexcept;

  std::array<std::int16_t, kSamples> values_{};     ///< Less their mean.
  std::array<std::int8_t, 3 * kSamples> slopes_{};  ///< Along x, along y, then the Laplacian.
  Parameters unit_ = Parameters::Zero();            ///< Grey levels per count of each Jacobian column.
  Parameters mean_ = Parameters::Zero();            ///< Of each column.
  Parameters along_values_ = Parameters::Zero();    ///< Each column's component along the values.
  ParameterMatrix inverse_hessian_ = ParameterMatrix::Zero();
  Mat2f inverse_shift_hessian_ = Mat2f::Zero();  ///< With the shape held still.
  float brightness_ = 0;
  float value_sum_ = 0;  ///< What rounding left of the mean, in counts.
  float contrast_ = 0;   ///< The norm of the values in grey levels; 0 while no patch is held.
  float shape_prior_ = 0;
  float step_share_ = 1;  ///< Of the Gauss-Newton step that is taken.
};

}  // namespace omnibody

#include "omnibody/features/anchor_patch.hpp"

#include <algorithm>

#include "patch_grid.hpp"

// The model: image(centre + axes s) = gain (patch(s + shift + shape s) + blur Laplacian(s)) + offset.
// Gain and offset are projected out of the Jacobian, which depends on the patch alone and so is factored at capture.
// The blur term matters: a corner seems to move when it is blurred, as it is by a change of scale or of camera.

namespace omnibody {
namespace {

static_assert(AnchorPatch::kSide == kernels::kAnchorSide);
constexpr int kCount = square(AnchorPatch::kSide);
constexpr int kShape = 2;  // Where these start among the parameters.
constexpr int kBlur = 6;
constexpr int kUnknowns = 9;  // With gain and offset.
constexpr float kCountsPerGrey = 64;

constexpr float kSensorNoise = 1;     // Grey levels.
constexpr float kModelError = 0.15F;  // What no affine warp explains, as a share of the patch's contrast.
constexpr float kShapeSigma = 0.05F;  // Of each entry of the shape about the guess.
constexpr float kBlurSigma = 0.3F;    // Half the change of the blur's variance, in samples squared.

// Lengths are in samples.
constexpr int kMaxSteps = 12;
constexpr float kShiftOnlyAbove = 0.4F;  // From further away the shape would be fitted to the wrong texture.
constexpr float kSettledStep = 0.08F;
constexpr float kShapeLever = 2;  // Turns a step of the shape into the step of the centre that it counts as.
constexpr float kMaxTravel = 4;
constexpr float kMaxReshape = 0.7F;
// By step. Most of the time would go into searches that lead nowhere.
constexpr std::array kLeastCorrelation = {-1.0F, 0.2F, 0.45F, 0.6F, 0.7F};

/// Fills the range of a byte, and returns the value of one count.
template <std::size_t N>
float quantise(const float (&values)[N], std::int8_t* counts) noexcept {
  const float unit = std::max(Eigen::Map<const Eigen::Array<float, N, 1>>(values).abs().maxCoeff(), 1e-3F) / 127;
  const float per_unit = 1 / unit;
  // The offset makes truncation round.
  for (std::size_t i = 0; i < N; ++i)
    counts[i] = static_cast<std::int8_t>(static_cast<int>(values[i] * per_unit + 128.5F) - 128);
  return unit;
}

/// Gauss-Jordan in place. A positive definite matrix needs no pivoting.
void invert_positive(Eigen::Matrix<float, 8, 8>& matrix) noexcept {
  for (int k = 0; k < 8; ++k) {
    const float reciprocal = 1 / matrix(k, k);
    matrix(k, k) = 1;
    const Eigen::Matrix<float, 8, 1> pivot = matrix.col(k) * reciprocal;
    for (int j = 0; j < 8; ++j) {
      const float factor = matrix(k, j);
      matrix(k, j) = 0;
      matrix.col(j) -= factor * pivot;
    }
    matrix.col(k) = pivot;
  }
}

}  // namespace

bool AnchorPatch::capture(const Pyramid& pyramid, const PatchPose& pose) noexcept {
  constexpr int kOuter = kSide + 2;
  const int level = level_for(pyramid, pose.axes);
  const kernels::Grid grid = grid_on(level, pose.centre, pose.axes);
  if (!usable_axes(pose.axes) || !on_image(pyramid.level(level), grid, kSide)) return false;
  float samples[kernels::grid_capacity(kOuter)];
  kernels::sample_grid(pyramid.level(level), grid, kOuter, samples);

  Eigen::Array<float, kCount, 1> values;
  float slopes[2 * kCount];
  float curvatures[kCount];
  for (int row = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; ++column) {
      const int i = row * kSide + column;
      const float* s = samples + (row + 1) * kOuter + column + 1;
      values[i] = *s;
      slopes[i] = (s[1] - s[-1]) / 2;
      slopes[kCount + i] = (s[kOuter] - s[-kOuter]) / 2;
      curvatures[i] = s[1] + s[-1] + s[kOuter] + s[-kOuter] - 4 * *s;
    }
  }
  const float brightness = values.mean();
  values -= brightness;
  if (values.square().mean() < kernels::kFlatVariance) return false;

  brightness_ = brightness;
  for (int i = 0; i < kCount; ++i) values_[i] = static_cast<std::int16_t>(values[i] * kCountsPerGrey);
  const float slope_unit = quantise(slopes, slopes_.data());
  const float curvature_unit = quantise(curvatures, slopes_.data() + 2 * kCount);
  prepare_solver(slope_unit, curvature_unit);
  return true;
}

/// Works from the rounded arrays, as align does, so that a patch matches itself exactly.
void AnchorPatch::prepare_solver(float slope_unit, float curvature_unit) noexcept {
  constexpr int kValues = 7;  // The last two columns of the Gram matrix.
  constexpr int kOnes = 8;
  kernels::AnchorGram gram;
  kernels::anchor_gram(values_.data(), slopes_.data(), gram);
  unit_.head<kBlur>().setConstant(slope_unit);
  unit_[kBlur] = curvature_unit;
  value_sum_ = gram[kValues][kOnes];
  const float norm = std::sqrt(gram[kValues][kValues] - square(value_sum_) / kCount);
  contrast_ = norm / kCountsPerGrey;

  ParameterMatrix hessian = ParameterMatrix::Identity();
  for (int i = 0; i <= kBlur; ++i) {
    mean_[i] = unit_[i] * gram[i][kOnes] / kCount;
    along_values_[i] = (unit_[i] * gram[i][kValues] - mean_[i] * value_sum_) / norm;
    for (int j = 0; j <= i; ++j) {
      hessian(i, j) = hessian(j, i) =
          unit_[i] * unit_[j] * gram[i][j] - kCount * mean_[i] * mean_[j] - along_values_[i] * along_values_[j];
    }
  }

  // The shift is only damped, so that a straight edge gives a finite step and next to no information along itself.
  const float variance = 2 * square(kSensorNoise) + square(kModelError * contrast_) / kCount;
  shape_prior_ = variance / square(kShapeSigma);
  hessian.diagonal().head<2>().array() += variance / square(kMaxTravel);
  hessian.diagonal().segment<4>(kShape).array() += shape_prior_;
  // At frequency w a central difference is short by w^2 / 6, and the step too long by as much. The ratio estimates w^2.
  step_share_ = 1 / (1 + hessian(kBlur, kBlur) / (6 * (hessian(0, 0) + hessian(1, 1))));
  hessian(kBlur, kBlur) += variance / square(kBlurSigma);
  inverse_shift_hessian_ = hessian.topLeftCorner<2, 2>().inverse();
  invert_positive(hessian);
  inverse_hessian_ = hessian;
}

std::optional<PatchFit> AnchorPatch::align(const Pyramid& pyramid, const PatchPose& guess) const noexcept {
  if (contrast_ == 0 || !usable_axes(guess.axes)) return std::nullopt;
  const int level = level_for(pyramid, guess.axes);
  const GreyView image = pyramid.level(level);
  const Mat2f to_guess = guess.axes.inverse();

  PatchPose pose = guess;
  for (int i = 0; i < kMaxSteps; ++i) {
    const Mat2f reshape = to_guess * pose.axes - Mat2f::Identity();
    const kernels::Grid grid = grid_on(level, pose.centre, pose.axes);
    if (!on_image(image, grid, kSide) || reshape.squaredNorm() > square(kMaxReshape) ||
        (to_guess * (pose.centre - guess.centre)).squaredNorm() > square(kMaxTravel)) {
      return std::nullopt;
    }
    kernels::AnchorSums sums;
    kernels::anchor_sums(image, grid, brightness_, values_.data(), slopes_.data(), sums);
    const float mean = sums.samples / kCount;
    const float energy = sums.squares - mean * sums.samples;
    if (energy < kernels::kFlatVariance * kCount) return std::nullopt;
    const float along = (sums.products - mean * value_sum_) / (contrast_ * kCountsPerGrey);
    const float inverse_gain = contrast_ / std::sqrt(energy);
    const float correlation = std::clamp(along * inverse_gain / contrast_, -1.0F, 1.0F);
    if (correlation < kLeastCorrelation[std::min<std::size_t>(i, kLeastCorrelation.size() - 1)]) return std::nullopt;
    const Parameters gradient = inverse_gain * (unit_.cwiseProduct(Eigen::Map<const Parameters>(sums.jacobian.data())) -
                                                sums.samples * mean_ - along * along_values_);

    if (const Vec2f shift = inverse_shift_hessian_ * gradient.head<2>();
        shift.squaredNorm() > square(kShiftOnlyAbove)) {
      pose.centre -= pose.axes * (step_share_ * shift);
      continue;
    }
    Parameters pull = gradient;
    pull.segment<4>(kShape) += shape_prior_ * Eigen::Map<const Eigen::Vector4f>(reshape.data());
    const Parameters solution = inverse_hessian_.lazyProduct(pull);
    const Parameters step = step_share_ * solution;
    const Eigen::Map<const Mat2f> shape_step(step.data() + kShape);
    pose.axes = pose.axes * (Mat2f::Identity() + shape_step).inverse();
    pose.centre -= pose.axes * step.head<2>();
    if (!(step.head<2>().squaredNorm() + square(kShapeLever) * shape_step.squaredNorm() < square(kSettledStep)))
      continue;

    const float residual = square(contrast_) * (1 - square(correlation)) - solution.dot(gradient);
    const float variance = std::max(residual / (kCount - kUnknowns), square(kSensorNoise) * (1 + square(inverse_gain)));
    const Mat2f to_samples = pose.axes.inverse();
    const Mat2f information = inverse_hessian_.topLeftCorner<2, 2>().inverse() / variance;
    return PatchFit{pose, correlation, to_samples.transpose() * information * to_samples};
  }
  return std::nullopt;
}

}  // namespace omnibody

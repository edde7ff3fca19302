#include "sift_scale_space.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <memory>

namespace omnibody::sift {
namespace {

constexpr double kCameraSigma = 0.5;  // The blur that an image is taken to have already.
constexpr float kFirstSigma = 0.8F;
constexpr double kKernelSigmas = 2.8;
constexpr float kMaxOffset = 1;  // A fit that lands further away, in samples, is not trusted.
constexpr float kMaxLayerOffset = 0.6F;
constexpr float kCandidateContrast = 0.8F;  // Of min_contrast: the fit can raise a response.
constexpr int kBorder = 3;                  // Samples at a plane's edge that are not searched.
constexpr int kMargin = 20;  // Samples of the last octave around a region: the reach of blurs and descriptors.
constexpr int kRingRows = 32;
constexpr int kInputRows = 8;

/// Descriptors read these levels, and the next octave starts from the last of them.
bool is_kept(int level) { return level >= 1 && level <= kLayers; }

double level_sigma(int level) { return kFirstSigma * std::exp2(static_cast<double>(level) / kLayers); }

Kernel gaussian(double sigma) {
  Kernel kernel;
  kernel.radius = std::clamp(static_cast<int>(std::ceil(kKernelSigmas * sigma)), 1, kMaxRadius);
  // Sampling and cutting off a Gaussian lose variance. Unless that is made up, two octaves disagree about a blob at
  // their seam, and both often report it.
  double spread = sigma * sigma;
  const auto bell = [&spread](int k) { return std::exp(-k * k / (2 * spread)); };
  const auto moment = [&](int power) {
    double sum = 0;
    for (int k = -kernel.radius; k <= kernel.radius; ++k) sum += std::pow(k, power) * bell(k);
    return sum;
  };
  for (int round = 0; round < 10; ++round) spread += sigma * sigma - moment(2) / moment(0);
  int rest = 1 << 15;
  for (int k = 1; k <= kernel.radius; ++k) {
    kernel.weights[k] = static_cast<std::int16_t>(std::lround(bell(k) / moment(0) * (1 << 15)));
    rest -= 2 * kernel.weights[k];
  }
  kernel.weights[0] = static_cast<std::int16_t>(rest);
  return kernel;
}

/// An odd number of cache lines, so that the rows of a column fall into different cache sets.
std::ptrdiff_t padded(int width) { return ((width + kMaxLanes - 1) / kMaxLanes | 1) * std::ptrdiff_t{kMaxLanes}; }

int size_in_octave(int size, int octave) { return (size + (1 << octave) - 1) >> octave; }

Interval grown(Interval interval, int margin, int size) {
  return {std::max(interval.begin - margin, 0), std::min(interval.end + margin, size)};
}

bool contains(Interval interval, int i) { return i >= interval.begin && i < interval.end; }

/// The samples from which a fit can land on `count` pixels from `first`.
Interval searched_samples(int first, int count, int octave, int size) {
  return {std::max((first >> octave) - 1, kBorder), std::min(((first + count) >> octave) + 2, size - kBorder)};
}

/// Whether both curvatures bend towards zero, neither more than `ratio` times the other.
bool is_blob(float xx, float yy, float xy, int value, float ratio) {
  const float trace = xx + yy;
  return trace * static_cast<float>(value) < 0 &&
         trace * trace * ratio < (ratio + 1) * (ratio + 1) * (xx * yy - xy * xy);
}

}  // namespace

ScaleSpace::ScaleSpace(int octaves, float min_contrast, float max_edge_ratio, int max_width, int max_height)
    : octaves_(octaves),
      min_contrast_(min_contrast),
      max_edge_ratio_(max_edge_ratio),
      candidates_(static_cast<std::size_t>(kLayers) * max_width),
      extrema_(candidates_.size()) {
  for (int level = 0; level < kLevels; ++level) {
    const double from = level == 0 ? kCameraSigma : level_sigma(level - 1);
    kernels_[level] = gaussian(std::sqrt(level_sigma(level) * level_sigma(level) - from * from));
    lag_[level] = (level == 0 ? 0 : lag_[level - 1]) + kernels_[level].radius;
  }
  assert(lag_.back() - lag_.front() + 3 <= kRingRows);

  // Offsets first, then pointers. The octaves share the rings.
  std::ptrdiff_t size = kMaxLanes;
  const auto take = [&size](std::ptrdiff_t samples) { return (size += samples) - samples; };
  const std::ptrdiff_t scratch = take(kScratchRows * padded(max_width) + kMaxLanes);
  const std::ptrdiff_t input = take(kInputRows * padded(max_width));
  std::array<std::array<std::ptrdiff_t, kLevels>, kMaxOctaves> offsets{};
  for (int octave = 0; octave < octaves_; ++octave) {
    for (int level = 0; level < kLevels; ++level) {
      const int rows = is_kept(level) ? size_in_octave(max_height, octave) : kRingRows;
      const bool shared = octave > 0 && !is_kept(level);
      offsets[octave][level] = shared ? offsets[0][level] : take(rows * padded(size_in_octave(max_width, octave)));
    }
  }

  memory_.resize(size + kMaxLanes);
  void* start = memory_.data();
  std::size_t room = memory_.size() * sizeof(Sample);
  auto* base = static_cast<Sample*>(std::align(kMaxLanes * sizeof(Sample), size * sizeof(Sample), start, room));
  scratch_ = base + scratch;
  input_ = {.data = base + input, .row_mask = kInputRows - 1};
  for (int octave = 0; octave < octaves_; ++octave) {
    for (int level = 0; level < kLevels; ++level) {
      planes_[octave][level] = {.data = base + offsets[octave][level], .row_mask = is_kept(level) ? -1 : kRingRows - 1};
    }
  }
}

void ScaleSpace::choose_area(GreyView image, Rect region) noexcept {
  const int coarsest = 1 << (octaves_ - 1);
  const Interval columns = grown({region.x, region.x + region.width}, kMargin * coarsest, image.width);
  const Interval rows = grown({region.y, region.y + region.height}, kMargin * coarsest, image.height);
  // Every octave then samples the same pixels as it would for the whole image.
  const int x = columns.begin / coarsest * coarsest;
  const int y = rows.begin / coarsest * coarsest;
  area_ = {x, y, columns.end - x, rows.end - y};
  region_ = region;
  input_.width = area_.width;
  input_.height = area_.height;
  input_.stride = padded(area_.width);
}

bool ScaleSpace::lay_out(int octave) noexcept {
  const int width = size_in_octave(area_.width, octave);
  const int height = size_in_octave(area_.height, octave);
  if (std::min(width, height) <= 2 * kBorder) return false;
  searched_ = {searched_samples(region_.x - area_.x, region_.width, octave, width),
               searched_samples(region_.y - area_.y, region_.height, octave, height)};

  int reach = 1;
  for (int level = kLevels - 1; level >= 0; --level) {
    Plane& plane = planes_[octave][level];
    plane.width = width;
    plane.height = height;
    plane.stride = padded(width);
    // The widest blurs serve only the search, so they leave out most of the margin.
    needed_[level] = level > kLayers
                         ? Window{grown(searched_.columns, reach, width), grown(searched_.rows, reach, height)}
                         : Window{{0, width}, {0, height}};
    reach += kernels_[level].radius;
  }
  return true;
}

void ScaleSpace::advance(GreyView image, int octave, int step) noexcept {
  const auto& planes = planes_[octave];
  if (octave == 0 && step < area_.height) widen_row(&image(area_.x, area_.y + step), area_.width, input_.row(step));
  for (int level = 0; level < kLevels; ++level) {
    const int y = step - lag_[level];
    if (!contains(needed_[level].rows, y)) continue;
    if (level == 0 && octave > 0) {
      halve_row(planes_[octave - 1][kLayers].row(2 * y), planes[0].width, planes[0].row(y));
    } else {
      const Plane& source = level == 0 ? input_ : planes[level - 1];
      blur_row(source, kernels_[level], y, needed_[level].columns, scratch_, planes[level].row(y));
    }
  }
}

std::span<const Extremum> ScaleSpace::search_row(int octave, int y) noexcept {
  if (!contains(searched_.rows, y) || searched_.columns.begin >= searched_.columns.end) return {};
  RowWindow rows;
  for (int level = 0; level < kLevels; ++level) {
    for (int i = 0; i < 3; ++i) rows[level][i] = planes_[octave][level].row(y - 1 + i);
  }
  const auto threshold = static_cast<Sample>(kCandidateContrast * min_contrast_ * kGreyLevel);
  const int count = find_candidates(rows, searched_.columns, threshold, scratch_, candidates_.data());
  extrema_.clear();
  for (int i = 0; i < count; ++i) {
    if (const auto extremum = refine(rows, candidates_[i], octave, y)) extrema_.push_back(*extremum);
  }
  return extrema_;
}

std::optional<Extremum> ScaleSpace::refine(const RowWindow& rows, Candidate candidate, int octave,
                                           int y) const noexcept {
  const auto at = [&](int dx, int dy, int ds) {
    const int layer = candidate.layer + ds;
    return rows[layer + 1][1 + dy][candidate.x + dx] - rows[layer][1 + dy][candidate.x + dx];
  };
  const int value = at(0, 0, 0);
  // Of equal neighbours, only the first counts.
  if (value == at(0, -1, 0) || value == at(0, 0, -1)) return std::nullopt;

  const auto curve_x = [&](int dy) { return at(1, dy, 0) + at(-1, dy, 0) - 2 * at(0, dy, 0); };
  const auto curve_y = [&](int dx) { return at(dx, 1, 0) + at(dx, -1, 0) - 2 * at(dx, 0, 0); };
  const auto slope_x = [&](int dy) { return at(1, dy, 0) - at(-1, dy, 0); };
  const auto slope_y = [&](int dx) { return at(dx, 1, 0) - at(dx, -1, 0); };
  // Derivatives along one axis are averaged across the other. With weights 1 2 1, a diagonal edge has no curvature
  // along it; with 1 4 1, the fit favours no direction.
  const auto across = [](auto derivative, int middle) {
    return static_cast<float>(derivative(-1) + middle * derivative(0) + derivative(1)) *
           (1 / static_cast<float>(middle + 2));
  };
  const float xy = 0.25F * static_cast<float>(slope_x(1) - slope_x(-1));
  if (!is_blob(across(curve_x, 2), across(curve_y, 2), xy, value, max_edge_ratio_)) return std::nullopt;

  const float xx = across(curve_x, 4);
  const float yy = across(curve_y, 4);
  const auto ss = static_cast<float>(at(0, 0, 1) + at(0, 0, -1) - 2 * value);
  const float xs = 0.25F * static_cast<float>(at(1, 0, 1) - at(-1, 0, 1) - at(1, 0, -1) + at(-1, 0, -1));
  const float ys = 0.25F * static_cast<float>(at(0, 1, 1) - at(0, -1, 1) - at(0, 1, -1) + at(0, -1, -1));
  const float gx = 0.5F * across(slope_x, 4);
  const float gy = 0.5F * across(slope_y, 4);
  const float gs = 0.5F * static_cast<float>(at(0, 0, 1) - at(0, 0, -1));

  // The quadratic's best position is (x0, y0) at this layer, and drifts by (x1, y1) a layer.
  const float inverse = 1 / (xx * yy - xy * xy);
  const float x0 = (xy * gy - yy * gx) * inverse;
  const float y0 = (xy * gx - xx * gy) * inverse;
  const float x1 = (xy * ys - yy * xs) * inverse;
  const float y1 = (xy * xs - xx * ys) * inverse;
  const float slope = gs + xs * x0 + ys * y0;
  const float curvature = ss + xs * x1 + ys * y1;
  const float ds = curvature * ss > 0 ? std::clamp(-slope / curvature, -kMaxLayerOffset, kMaxLayerOffset) : 0;
  const float dx = x0 + x1 * ds;
  const float dy = y0 + y1 * ds;
  const float response = std::abs(static_cast<float>(value) + 0.5F * (gx * dx + gy * dy + gs * ds)) / kGreyLevel;
  if (!(std::abs(dx) < kMaxOffset && std::abs(dy) < kMaxOffset && response >= min_contrast_)) return std::nullopt;

  const auto scale = static_cast<float>(1 << octave);
  const float column = static_cast<float>(area_.x + (candidate.x << octave)) + dx * scale;
  const float row = static_cast<float>(area_.y + (y << octave)) + dy * scale;
  const auto covers = [](int first, int count, float position) {
    return position >= static_cast<float>(first) - 0.5F && position < static_cast<float>(first + count) - 0.5F;
  };
  if (!covers(region_.x, region_.width, column) || !covers(region_.y, region_.height, row)) return std::nullopt;
  const float sigma = kFirstSigma * scale * std::exp2((static_cast<float>(candidate.layer) + ds) * (1.0F / kLayers));
  return Extremum{column, row, sigma, response, octave, candidate.layer};
}

}  // namespace omnibody::sift

#include <benchmark/benchmark.h>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/video/tracking.hpp>

#include "features/warped_views.hpp"
#include "omnibody/features/anchor_patch.hpp"
#include "omnibody/features/klt.hpp"
#include "omnibody/features/patch_search.hpp"
#include "omnibody/features/simd.hpp"
#include "support/shared_data.hpp"

namespace omnibody::test {
namespace {

constexpr int kPoints = 1000;
constexpr int kLevels = 4;  // As OpenCV's default.

struct Pair {
  cv::Mat first, second;
  std::vector<Vec2f> points, truth;
  Mat2f linear = Mat2f::Identity();
};

cv::Mat read_stereo(const std::string& folder, int flags = cv::IMREAD_GRAYSCALE) {
  const auto path = shared_path("data/stereo-pair/" + folder + "/000046_10.png");
  return path ? cv::imread(*path, flags) : cv::Mat();
}

/// Corners of the left image that have a laser's disparity and are in the right image too.
Pair stereo() {
  Pair pair{read_stereo("image_2"), read_stereo("image_3"), {}, {}};
  if (pair.first.empty()) return pair;
  const cv::Mat disparity = read_stereo("disp_occ_0", cv::IMREAD_UNCHANGED);
  std::vector<cv::Point2f> corners;
  cv::goodFeaturesToTrack(pair.first, corners, 2 * kPoints, 0.001, 5, disparity > 0);
  for (const cv::Point2f& corner : corners) {
    const float x = corner.x - static_cast<float>(disparity.at<std::uint16_t>(corner)) / 256;
    if (x < 0 || pair.points.size() == kPoints) continue;
    pair.points.emplace_back(corner.x, corner.y);
    pair.truth.emplace_back(x, corner.y);
  }
  return pair;
}

Pair with_points(const cv::Mat& first, const cv::Mat& second, const Warp& warp) {
  Pair pair{first, second, corners_of(first, kPoints, warp), {}, warp.linear};
  for (const Vec2f& point : pair.points) pair.truth.push_back(warp(point));
  return pair;
}

Pair warped_street(const Mat2f& linear, const Vec2f& shift) {
  const cv::Mat first = read_stereo("image_2");
  if (first.empty()) return {};
  const Warp warp = Warp::about(0.5F * Vec2f(first.cols, first.rows), linear, shift);
  cv::Mat second;
  cv::warpAffine(first, second, warp.affine(), first.size(), cv::INTER_LANCZOS4, cv::BORDER_REFLECT);
  return with_points(first, second, warp);
}

Pair warped_wall(int width, int height, const Mat2f& linear, const Vec2f& shift) {
  Wall wall(width, height);
  const Warp warp = Warp::about(0.5F * Vec2f(width, height), linear, shift);
  const cv::Mat first = wall.view();
  return with_points(first, wall.view(warp), warp);
}

Pair street_shift() { return warped_street(Mat2f::Identity(), {17.3F, -6.6F}); }
Pair street_zoom() { return warped_street(matrix(1.04F, -0.01F, 0.01F, 1.04F), {3.3F, 1.2F}); }
Pair street_shear() { return warped_street(matrix(1.3F, 0.2F, -0.05F, 1.2F), {3.3F, 1.2F}); }
Pair wall_1920x1200() { return warped_wall(1920, 1200, matrix(1.01F, -0.005F, 0.005F, 1.01F), {9.3F, 4.6F}); }
Pair wall_shear() { return warped_wall(640, 480, matrix(1.3F, 0.2F, -0.05F, 1.2F), {3.3F, 1.2F}); }
Pair wall_nearer() { return warped_wall(640, 480, matrix(1.7F, 0.2F, -0.05F, 1.6F), {3.3F, 1.2F}); }

/// Made once. Without the real data it is null, and the benchmark is skipped.
template <Pair (*make)()>
const Pair* load(benchmark::State& state) {
  cv::setNumThreads(1);
  static const Pair pair = make();
  if (pair.first.empty()) state.SkipWithError("data/stereo-pair is absent");
  return pair.first.empty() ? nullptr : &pair;
}

void report(benchmark::State& state, const Pair& pair, const std::vector<std::optional<Vec2f>>& found) {
  Errors errors;
  for (std::size_t i = 0; i < found.size(); ++i) found[i] ? errors.add(*found[i], pair.truth[i]) : errors.add_lost();
  state.counters["points"] = static_cast<double>(found.size());
  state.counters["within_1px"] = errors.share_within(1);
  state.counters["median_px"] = errors.median();
}

void report_time_each(benchmark::State& state, std::size_t count) {
  state.counters["each"] = {static_cast<double>(count),
                            benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

template <Pair (*make)()>
void klt_baseline(benchmark::State& state) {
  const Pair* pair = load<make>(state);
  if (pair == nullptr) return;
  std::vector<cv::Point2f> points, tracked;
  for (const Vec2f& point : pair->points) points.emplace_back(point.x(), point.y());
  std::vector<uchar> status;
  for (auto _ : state) cv::calcOpticalFlowPyrLK(pair->first, pair->second, points, tracked, status, cv::noArray());
  std::vector<std::optional<Vec2f>> found(points.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (status[i] != 0) found[i] = Vec2f(tracked[i].x, tracked[i].y);
  }
  report(state, *pair, found);
}

template <Pair (*make)()>
void klt_omnibody(benchmark::State& state) {
  const Pair* pair = load<make>(state);
  if (pair == nullptr) return;
  Pyramid from(pair->first.cols, pair->first.rows, kLevels);
  Pyramid to(pair->first.cols, pair->first.rows, kLevels);
  std::vector<std::optional<Vec2f>> found(pair->points.size());
  for (auto _ : state) {
    from.build(view_of(pair->first));
    to.build(view_of(pair->second));
    for (std::size_t i = 0; i < found.size(); ++i) found[i] = track_point(from, to, {pair->points[i], pair->points[i]});
  }
  report(state, *pair, found);
  state.SetLabel(simd_name());
}

/// With the warp known and the guess 10 pixels off. The pyramids are not timed.
void klt_warped(benchmark::State& state) {
  const Pair* pair = load<street_shear>(state);
  if (pair == nullptr) return;
  const Pyramid from = pyramid_of(pair->first);
  const Pyramid to = pyramid_of(pair->second);
  const Mat2f warp = pair->linear.inverse();
  std::vector<std::optional<Vec2f>> found(pair->points.size());
  for (auto _ : state) {
    for (std::size_t i = 0; i < found.size(); ++i) {
      found[i] = track_point(from, to, {pair->points[i], pair->truth[i] + Vec2f(8, -6), warp});
    }
  }
  report(state, *pair, found);
  report_time_each(state, found.size());
}

cv::Mat noise_image() {
  cv::Mat image(1200, 1920, CV_8U);
  cv::randu(image, 0, 256);
  return image;
}

void pyramid_baseline(benchmark::State& state) {
  cv::setNumThreads(1);
  const cv::Mat image = noise_image();
  std::vector<cv::Mat> levels;
  for (auto _ : state) cv::buildOpticalFlowPyramid(image, levels, {16, 16}, kLevels - 1, false);
}

void pyramid_omnibody(benchmark::State& state) {
  const cv::Mat image = noise_image();
  Pyramid pyramid(image.cols, image.rows, kLevels);
  for (auto _ : state) pyramid.build(view_of(image));
}

/// What memory allows: level 0 alone.
void pyramid_copy_only(benchmark::State& state) {
  const cv::Mat image = noise_image();
  cv::Mat copy = image.clone();
  for (auto _ : state) image.copyTo(copy);
}

void anchor_capture(benchmark::State& state) {
  const Pair* pair = load<wall_shear>(state);
  if (pair == nullptr) return;
  const Pyramid pyramid = pyramid_of(pair->first);
  AnchorPatch patch;
  for (auto _ : state) {
    for (const Vec2f& point : pair->points)
      benchmark::DoNotOptimize(patch.capture(pyramid, {point, Mat2f::Identity()}));
  }
  report_time_each(state, pair->points.size());
}

/// The guess is off by the argument, in tenths of a sample, and by 2% in each entry of its shape.
template <Pair (*make)()>
void anchor_align(benchmark::State& state) {
  const Pair* pair = load<make>(state);
  if (pair == nullptr) return;
  const Pyramid from = pyramid_of(pair->first);
  const Pyramid to = pyramid_of(pair->second);
  std::vector<AnchorPatch> patches(pair->points.size());
  std::vector<PatchPose> guesses;
  Random random(3);
  for (std::size_t i = 0; i < patches.size(); ++i) {
    patches[i].capture(from, {pair->points[i], Mat2f::Identity()});
    const double angle = random.uniform(0, 2 * std::numbers::pi);
    const Vec2 miss = 0.1 * static_cast<double>(state.range(0)) * Vec2(std::cos(angle), std::sin(angle));
    Mat2f shape = Mat2f::Identity();
    for (int k = 0; k < 4; ++k) shape(k) += static_cast<float>(random.normal(0.02));
    guesses.push_back({pair->truth[i] + pair->linear * miss.cast<float>(), pair->linear * shape});
  }
  std::vector<std::optional<Vec2f>> found(patches.size());
  for (auto _ : state) {
    for (std::size_t i = 0; i < patches.size(); ++i) {
      if (const auto fit = patches[i].align(to, guesses[i])) found[i] = fit->pose.centre;
    }
  }
  report(state, *pair, found);
  report_time_each(state, found.size());
}

void correlate(benchmark::State& state) {
  const Pair* pair = load<wall_shear>(state);
  if (pair == nullptr) return;
  const Pyramid pyramid = pyramid_of(pair->first);
  std::vector<Vec2f> positions;
  for (int i = 0; i < 100; ++i) positions.emplace_back(200 + 2 * i, 100 + 0.6 * i);
  std::vector<float> scores(positions.size());
  for (auto _ : state)
    correlate_along(pyramid, {pair->points[0], 2 * Mat2f::Identity()}, pyramid, 1, positions, scores);
  report_time_each(state, positions.size());
}

#define KLT_BENCHMARK(pair)                                                                     \
  BENCHMARK(klt_baseline<pair>)->Name("klt_" #pair "/baseline")->Unit(benchmark::kMillisecond); \
  BENCHMARK(klt_omnibody<pair>)->Name("klt_" #pair "/omnibody")->Unit(benchmark::kMillisecond)
#define ALIGN_BENCHMARK(pair) \
  BENCHMARK(anchor_align<pair>)->Name("anchor_align_" #pair)->Arg(3)->Arg(20)->Unit(benchmark::kMillisecond)

KLT_BENCHMARK(stereo);
KLT_BENCHMARK(street_shift);
KLT_BENCHMARK(street_zoom);
KLT_BENCHMARK(wall_1920x1200);
BENCHMARK(klt_warped)->Unit(benchmark::kMillisecond);
BENCHMARK(pyramid_baseline)->Name("pyramid/baseline")->Unit(benchmark::kMillisecond);
BENCHMARK(pyramid_omnibody)->Name("pyramid/omnibody")->Unit(benchmark::kMillisecond);
BENCHMARK(pyramid_copy_only)->Unit(benchmark::kMillisecond);
BENCHMARK(anchor_capture)->Unit(benchmark::kMillisecond);
ALIGN_BENCHMARK(stereo);
ALIGN_BENCHMARK(street_shear);
ALIGN_BENCHMARK(wall_shear);
ALIGN_BENCHMARK(wall_nearer);
BENCHMARK(correlate)->Name("correlate_along");

}  // namespace
}  // namespace omnibody::test

#include <benchmark/benchmark.h>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgcodecs.hpp>

#include "omnibody/stereo/dense_flow.hpp"
#include "omnibody/stereo/depth_estimator.hpp"
#include "support/shared_data.hpp"

namespace omnibody::test {
namespace {

constexpr int kDisparities = 128;

struct Pair {
  cv::Mat left, right, truth;
};

bool read_pair(benchmark::State& state, Pair& pair) {
  const auto folder = shared_path("data/stereo-pair");
  if (!folder) {
    state.SkipWithError("data/stereo-pair is absent");
    return false;
  }
  cv::setNumThreads(0);
  const auto read = [&](const char* name, int flags) { return cv::imread(*folder + name + "/000046_10.png", flags); };
  pair = {read("/image_2", cv::IMREAD_GRAYSCALE), read("/image_3", cv::IMREAD_GRAYSCALE), {}};
  read("/disp_occ_0", cv::IMREAD_UNCHANGED).convertTo(pair.truth, CV_32F, 1.0 / 256);
  return true;
}

GreyView view_of(const cv::Mat& image) { return {image.data, image.cols, image.rows, image.cols}; }

/// KITTI's measure: bad is off by more than both 3 pixels and 5%.
void score(benchmark::State& state, const cv::Mat& disparity, const cv::Mat& truth) {
  const cv::Mat covered = (truth > 0) & (disparity >= 0);
  const cv::Mat error = cv::abs(disparity - truth);
  const cv::Mat bad = covered & (error > 3) & (error > 0.05 * truth);
  state.counters["covered_percent"] = 100.0 * cv::countNonZero(covered) / cv::countNonZero(truth);
  state.counters["bad_percent"] = 100.0 * cv::countNonZero(bad) / cv::countNonZero(covered);
}

void opencv_matcher(benchmark::State& state) {
  Pair pair;
  if (!read_pair(state, pair)) return;
  const auto matcher =
      cv::StereoSGBM::create(0, kDisparities, 5, 200, 800, 1, 0, 10, 100, 2, cv::StereoSGBM::MODE_SGBM_3WAY);
  cv::Mat disparity;
  matcher->compute(pair.left, pair.right, disparity);
  for (auto _ : state) matcher->compute(pair.left, pair.right, disparity);
  disparity.convertTo(disparity, CV_32F, 1.0 / 16);
  score(state, disparity, pair.truth);
}

void own_matcher(benchmark::State& state) {
  Pair pair;
  if (!read_pair(state, pair)) return;
  SemiGlobalMatcher matcher({}, static_cast<int>(pair.left.total()), kDisparities);
  ImageView<float> disparity;
  for (auto _ : state) disparity = matcher.step({view_of(pair.left), {}}, {view_of(pair.right), {}}, kDisparities);
  score(state, cv::Mat(pair.left.size(), CV_32F, disparity.data), pair.truth);
}

/// Rectification, matching, refinement and ranges.
void whole_depth(benchmark::State& state) {
  Pair pair;
  if (!read_pair(state, pair)) return;
  const Camera camera(PinholeLens{{721.5, 721.5, 609.6, 172.9}, {}}, pair.left.cols, pair.left.rows);
  const PosedView left{&camera, {}, {view_of(pair.left)}, {}};
  const PosedView right{&camera, {Mat3::Identity(), {0.54, 0, 0}}, {view_of(pair.right)}, {}};
  DepthEstimator estimator({});
  for (auto _ : state) benchmark::DoNotOptimize(estimator.step(left, right));
}

void flow(benchmark::State& state) {
  Pair pair;
  if (!read_pair(state, pair)) return;
  Pyramid left(pair.left.cols, pair.left.rows, 5), right(pair.left.cols, pair.left.rows, 5);
  left.build(view_of(pair.left));
  right.build(view_of(pair.right));
  DenseFlow dense_flow(left.level(1).width, left.level(1).height);
  for (auto _ : state) benchmark::DoNotOptimize(dense_flow.step(left, right, 1));
}

BENCHMARK(opencv_matcher)->Name("stereo/baseline")->Unit(benchmark::kMillisecond);
BENCHMARK(own_matcher)->Name("stereo/omnibody")->Unit(benchmark::kMillisecond);
BENCHMARK(whole_depth)->Name("depth/omnibody")->Unit(benchmark::kMillisecond);
BENCHMARK(flow)->Name("dense_flow/omnibody")->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace omnibody::test

// SIFT against cv::SIFT: the time for 1000 features, and how many of them one matcher pairs correctly.

#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include <benchmark/benchmark.h>
#include <opencv2/features2d.hpp>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "omnibody/features/sift.hpp"
#include "support/shared_data.hpp"

namespace omnibody {
namespace {

constexpr int kFeatures = 1000;
constexpr double kMaxDistanceRatio = 0.8;
constexpr double kMaxErrorPx = 2;

constexpr const char* kLeft = "stereo-pair/image_2/000046_10.png";
constexpr const char* kRight = "stereo-pair/image_3/000046_10.png";
constexpr const char* kDisparity = "stereo-pair/disp_occ_0/000046_10.png";
constexpr std::array kScenes{kLeft, "drives/kitti-odom-06/sequences/06/image_0/000000.jpg",
                             "drives/kitti-odom-00-mono/sequences/00/image_0/000000.jpg",
                             "drives/euroc-still/mav0/cam0/data/1403715273262142976.png"};

cv::Mat read(benchmark::State& state, const std::string& name, int flags = cv::IMREAD_GRAYSCALE) {
  const auto path = test::shared_path("data/" + name);
  if (!path) state.SkipWithError(("no data/" + name).c_str());
  return path ? cv::imread(*path, flags) : cv::Mat();
}

GreyView view_of(const cv::Mat& image) {
  return {image.data, image.cols, image.rows, static_cast<std::ptrdiff_t>(image.step)};
}

struct Feature {
  cv::Point2d pixel;
  Descriptor descriptor;
};

class Baseline {
 public:
  explicit Baseline(cv::Size /*size*/) { cv::setNumThreads(1); }
  void run(const cv::Mat& image) { sift_->detectAndCompute(image, cv::noArray(), keypoints_, descriptors_); }

  std::vector<Feature> features() const {
    std::vector<Feature> list(keypoints_.size());
    for (int i = 0; i < descriptors_.rows; ++i) {
      // Doubling the image moves OpenCV's keypoints by a quarter of a pixel.
      list[i].pixel = keypoints_[i].pt - cv::Point2f(0.25F, 0.25F);
      std::copy_n(descriptors_.ptr<float>(i), list[i].descriptor.size(), list[i].descriptor.begin());
    }
    return list;
  }

 private:
  cv::Ptr<cv::SIFT> sift_ = cv::SIFT::create(kFeatures);
  std::vector<cv::KeyPoint> keypoints_;
  cv::Mat descriptors_;
};

class Ours {
 public:
  explicit Ours(cv::Size size) : sift_({}, size.width, size.height) {}
  void run(const cv::Mat& image) { found_ = sift_.extract(view_of(image), storage_); }

  std::vector<Feature> features() const {
    std::vector<Feature> list;
    for (const SiftFeature& found : found_) {
      list.push_back({{found.keypoint.pixel.x(), found.keypoint.pixel.y()}, found.descriptor});
    }
    return list;
  }

 private:
  Sift sift_;
  std::vector<SiftFeature> storage_{kFeatures};
  std::span<SiftFeature> found_;
};

template <typename Method>
std::vector<Feature> features_of(const cv::Mat& image) {
  Method method(image.size());
  method.run(image);
  return method.features();
}

/// Nearest neighbours that pass Lowe's ratio test, judged where the truth is known.
class Score {
 public:
  using Truth = std::function<std::optional<cv::Point2d>(cv::Point2d)>;

  void add(const std::vector<Feature>& from, const std::vector<Feature>& to, const Truth& truth) {
    for (const Feature& feature : from) {
      const auto expected = truth(feature.pixel);
      const Feature* match = expected ? nearest(feature, to) : nullptr;
      if (match == nullptr) continue;
      ++matches_;
      const double error = cv::norm(match->pixel - *expected);
      if (error > kMaxErrorPx) continue;
      ++correct_;
      error_sum_ += error;
    }
  }

  void publish(benchmark::State& state) const {
    state.counters["correct"] = correct_;
    state.counters["precision"] = correct_ / matches_;
    state.counters["error_px"] = error_sum_ / correct_;
  }

 private:
  static const Feature* nearest(const Feature& feature, const std::vector<Feature>& others) {
    const Feature* match = nullptr;
    int best = std::numeric_limits<int>::max();
    int second = best;
    for (const Feature& other : others) {
      const int distance = squared_distance(feature.descriptor, other.descriptor);
      second = std::min(second, std::max(best, distance));
      if (distance < best) match = &other;
      best = std::min(best, distance);
    }
    return best < square(kMaxDistanceRatio) * second ? match : nullptr;
  }

  double matches_ = 0;
  double correct_ = 0;
  double error_sum_ = 0;
};

template <typename Method>
void time_on(benchmark::State& state, const cv::Mat& image) {
  Method method(image.size());
  method.run(image);
  for (auto _ : state) method.run(image);
}

template <typename Method>
void stereo(benchmark::State& state) {
  const cv::Mat left = read(state, kLeft);
  const cv::Mat right = read(state, kRight);
  const cv::Mat disparity = read(state, kDisparity, cv::IMREAD_UNCHANGED);
  if (state.error_occurred()) return;
  time_on<Method>(state, left);

  // The truth is sparse: a keypoint takes the nearest known disparity within two pixels.
  const auto truth = [&](cv::Point2d pixel) {
    std::optional<cv::Point2d> expected;
    double nearest = 2;
    const cv::Rect around = cv::Rect(cv::Point(pixel) - cv::Point(2, 2), cv::Size(5, 5)) & cv::Rect({}, left.size());
    for (int y = around.y; y < around.br().y; ++y) {
      for (int x = around.x; x < around.br().x; ++x) {
        const double distance = cv::norm(cv::Point2d(x, y) - pixel);
        if (disparity.at<std::uint16_t>(y, x) == 0 || distance > nearest) continue;
        nearest = distance;
        expected = pixel - cv::Point2d(disparity.at<std::uint16_t>(y, x) / 256.0, 0);
      }
    }
    return expected;
  };
  Score score;
  score.add(features_of<Method>(left), features_of<Method>(right), truth);
  score.publish(state);
}

/// Street photographs, tiled.
template <typename Method>
void large(benchmark::State& state) {
  const cv::Mat tile = read(state, kLeft);
  if (state.error_occurred()) return;
  cv::Mat image;
  cv::copyMakeBorder(tile, image, 0, 1200 - tile.rows, 0, 1920 - tile.cols, cv::BORDER_REFLECT);
  time_on<Method>(state, image);
}

/// Four scenes, each against a noisy copy that is turned and scaled on a canvas that holds all of it.
template <typename Method, int AngleDeg, int ScalePercent>
void warped(benchmark::State& state) {
  constexpr double kScale = ScalePercent / 100.0;
  Score score;
  cv::Mat copy;
  cv::RNG random(1);
  for (const char* name : kScenes) {
    const cv::Mat image = read(state, name);
    if (state.error_occurred()) return;
    const cv::Point2f centre = cv::Point2f(cv::Size2f(image.size())) / 2;
    const cv::Rect canvas = cv::RotatedRect(centre, cv::Size2f(image.size()) * float{kScale}, AngleDeg).boundingRect();
    cv::Matx23d warp = cv::getRotationMatrix2D(centre, AngleDeg, kScale);
    warp(0, 2) -= canvas.x;
    warp(1, 2) -= canvas.y;

    cv::Mat source = image.clone();
    if (kScale < 1) cv::GaussianBlur(image, source, {}, 0.5 * std::sqrt(1 / square(kScale) - 1));
    cv::warpAffine(source, copy, warp, canvas.size(), cv::INTER_CUBIC, cv::BORDER_CONSTANT, cv::mean(image));
    cv::Mat noise(copy.size(), CV_32F);
    random.fill(noise, cv::RNG::NORMAL, 0, 2);
    cv::add(copy, noise, copy, cv::noArray(), CV_8U);
    score.add(features_of<Method>(image), features_of<Method>(copy),
              [&](cv::Point2d pixel) { return cv::Point2d(warp * cv::Vec3d(pixel.x, pixel.y, 1)); });
  }
  time_on<Method>(state, copy);
  score.publish(state);
}

/// As the pipeline uses it: weak keypoints in a quarter of the image, and 200 upright descriptors.
void strip(benchmark::State& state) {
  const cv::Mat image = read(state, kLeft);
  if (state.error_occurred()) return;
  Sift sift({.min_contrast = 0.3F, .octaves = static_cast<int>(state.range(0))}, image.cols, image.rows);
  Descriptor descriptor;
  std::span<const Keypoint> keypoints;
  for (auto _ : state) {
    keypoints = sift.detect(view_of(image), {image.cols / 2, 0, image.cols / 4, image.rows});
    for (std::size_t i = 0; i < 200; ++i) {
      sift.describe(keypoints[i * keypoints.size() / 200], Mat2f::Identity(), descriptor);
    }
  }
  state.counters["keypoints"] = static_cast<double>(keypoints.size());
}

template <int AngleDeg, int ScalePercent>
void add_warp() {
  const std::string topic = "sift_turn" + std::to_string(AngleDeg) + "_scale" + std::to_string(ScalePercent);
  for (auto* entry :
       {benchmark::RegisterBenchmark((topic + "/baseline").c_str(), warped<Baseline, AngleDeg, ScalePercent>),
        benchmark::RegisterBenchmark((topic + "/omnibody").c_str(), warped<Ours, AngleDeg, ScalePercent>)}) {
    entry->Iterations(1)->Unit(benchmark::kMillisecond);
  }
}

BENCHMARK(stereo<Baseline>)->Name("sift/baseline")->Iterations(5)->Unit(benchmark::kMillisecond);
BENCHMARK(stereo<Ours>)->Name("sift/omnibody")->Iterations(50)->Unit(benchmark::kMillisecond);
BENCHMARK(large<Baseline>)->Name("sift_1920x1200/baseline")->Iterations(2)->Unit(benchmark::kMillisecond);
BENCHMARK(large<Ours>)->Name("sift_1920x1200/omnibody")->Iterations(10)->Unit(benchmark::kMillisecond);
BENCHMARK(strip)
    ->Name("sift_strip")
    ->ArgName("octaves")
    ->DenseRange(2, 3)
    ->Iterations(100)
    ->Unit(benchmark::kMillisecond);
[[maybe_unused]] const bool kWarps =
    (add_warp<10, 100>(), add_warp<45, 100>(), add_warp<0, 50>(), add_warp<30, 70>(), add_warp<100, 140>(), true);

}  // namespace
}  // namespace omnibody

#include <array>
#include <filesystem>
#include <set>

#include <benchmark/benchmark.h>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "masks/mask_score.hpp"
#include "support/shared_data.hpp"

namespace omnibody::test {
namespace {

/// The whole pipeline on a scenario at half size, without the network. The time includes rendering.
void mask_iou(benchmark::State& state, const char* scenario) {
  Simulation simulation({.scenario = scenario, .scale = 0.5});
  const Rig& rig = simulation.rig();
  Config config;
  config.runtime.semantics_enabled = false;
  MaskScore score(simulation);
  std::vector<GreyImage> images;
  for (std::size_t i = 0; i < (Pipeline::max_borrowed_sets(config) + 1) * rig.size(); ++i)
    images.emplace_back(rig[0].model.width(), rig[0].model.height());
  for (auto _ : state) {
    Pipeline pipeline(config, rig, {Clock::kLossless, 1, &score}, score);
    for (std::size_t index = 0; index < simulation.size(); ++index) {
      FrameSet set{static_cast<std::int64_t>(index), simulation.stamp_ns(index), {}};
      for (int camera = 0; camera < rig.size(); ++camera) {
        GreyImage& image = images[(index * rig.size() + camera) % images.size()];
        simulation.read(index, camera, image.view());
        set.images[camera] = image.view();
      }
      pipeline.push(set);
    }
    pipeline.finish();
  }
  state.counters["iou"] = score.iou();
  state.counters["missed_px"] = score.missed;
  state.counters["wrong_px"] = score.wrong;
}

class Confusion {
 public:
  void add(const cv::Mat& truth, const Image<Label>& labels) {
    for (int y = 0; y < truth.rows; ++y) {
      for (int x = 0; x < truth.cols; ++x) {
        const int wanted = truth.at<std::uint8_t>(y, x);
        const int given = static_cast<int>(labels(x, y));
        if (wanted >= kClasses) continue;
        ++pixels_;
        ++either_[wanted];
        ++(wanted == given ? both_ : either_)[given];
      }
    }
  }

  void report(benchmark::State& state, const std::string& name) const {
    for (int c = 0; c < kClasses; ++c) {
      state.counters[name + "_accuracy"].value += 100 * both_[c] / pixels_;
      state.counters[name + "_mean_iou"].value += 100 * both_[c] / std::max(either_[c], 1.0) / kClasses;
    }
  }

 private:
  static constexpr int kClasses = static_cast<int>(Label::kUnknown);
  std::array<double, kClasses + 1> both_{}, either_{};
  double pixels_ = 0;
};

/// The built-in network on CamVid's test images in grey, with the class CRF and without. The time is the CRF's.
void label_accuracy(benchmark::State& state) {
  constexpr int kWidth = 480;
  constexpr int kHeight = 360;
  const auto folder = shared_path("data/semantics/camvid/test");
  if (!folder || !SegmentationNetwork::has_built_in_model()) {
    state.SkipWithError("CamVid or the built-in model is absent");
    return;
  }
  const std::set<std::filesystem::path> files(std::filesystem::directory_iterator(*folder + "/images"), {});
  SegmentationNetwork network({});
  const auto input = network.fit(kWidth, kHeight);
  ClassMap answer = network.prepare(input.width, input.height);
  JointCrf crf({.motion_crf = false, .compatibility = 0}, kWidth, kHeight);
  Image<ClassProbabilities> classes(kWidth, kHeight);
  Image<Label> raw(kWidth, kHeight), smoothed(kWidth, kHeight);
  Image<float> still(kWidth, kHeight, -10), moving(kWidth, kHeight);
  Confusion without, with;
  const auto view_of = [](const cv::Mat& image) { return GreyView{image.data, image.cols, image.rows, image.cols}; };
  auto file = files.begin();
  for (auto _ : state) {
    state.PauseTiming();
    const cv::Mat grey = cv::imread(*file, cv::IMREAD_GRAYSCALE);
    const cv::Mat truth = cv::imread(*folder + "/labels/" + file->stem().string() + ".png", cv::IMREAD_UNCHANGED);
    if (++file == files.end()) file = files.begin();
    cv::Mat small;
    cv::resize(grey, small, {input.width, input.height}, 0, 0, cv::INTER_AREA);
    network.run(view_of(small), answer);
    for (int y = 0; y < kHeight; ++y) {
      for (int x = 0; x < kWidth; ++x) {
        classes(x, y) = answer.probabilities((x + 0.5F) / kWidth, (y + 0.5F) / kHeight);
        raw(x, y) = most_likely(classes(x, y));
      }
    }
    state.ResumeTiming();
    crf.step({view_of(grey), classes.view(), still.view(), view_of(grey)}, smoothed.view(), moving.view());
    state.PauseTiming();
    without.add(truth, raw);
    with.add(truth, smoothed);
    state.ResumeTiming();
  }
  without.report(state, "raw");
  with.report(state, "crf");
}

[[maybe_unused]] const bool kRegistered = [] {
  for (const char* scenario : {"lead-car", "same-speed", "overtaking", "crossing", "cyclist", "truck"}) {
    benchmark::RegisterBenchmark((std::string("masks/") + scenario).c_str(), mask_iou, scenario)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
  }
  benchmark::RegisterBenchmark("class_crf/camvid", label_accuracy)->Iterations(233)->Unit(benchmark::kMillisecond);
  return true;
}();

}  // namespace
}  // namespace omnibody::test

// The CPU time of one stereo pair in the frame and window lanes, beside one call of cv::SIFT on one of its images.

#include <benchmark/benchmark.h>

#include <opencv2/core/utility.hpp>
#include <opencv2/features2d.hpp>

#include "omnibody/pipeline/pipeline.hpp"
#include "omnibody/recording/open.hpp"
#include "support/shared_data.hpp"

namespace omnibody {
namespace {

constexpr int kSets = 144;

struct Decoded {
  Rig rig;
  std::vector<GreyImage> images;
  std::vector<FrameSet> sets;
};

Decoded* decoded(benchmark::State& state) {
  static Decoded drive;
  const auto path = test::shared_path("data/drives/kitti-raw-0013");
  if (!path) {
    state.SkipWithError("the real drives are absent");
    return nullptr;
  }
  if (!drive.sets.empty()) return &drive;
  const auto recording = open_recording(*path, {});
  drive.rig = recording->rig();
  for (int index = 0; index < kSets; ++index) {
    FrameSet& set = drive.sets.emplace_back(FrameSet{index, recording->stamp_ns(index), {}});
    for (int camera = 0; camera < drive.rig.size(); ++camera) {
      GreyImage& image = drive.images.emplace_back(drive.rig[camera].model.width(), drive.rig[camera].model.height());
      recording->read(index, camera, image.view());
      set.images[camera] = image.view();
    }
  }
  return &drive;
}

void baseline(benchmark::State& state) {
  Decoded* drive = decoded(state);
  if (drive == nullptr) return;
  cv::setNumThreads(0);
  const auto sift = cv::SIFT::create(1000);
  std::size_t next = 0;
  while (state.KeepRunning()) {
    GreyImage& image = drive->images[(next += 24) % drive->images.size()];
    std::vector<cv::KeyPoint> keypoints;
    cv::Mat descriptors;
    sift->detectAndCompute(cv::Mat(image.height(), image.width(), CV_8U, image.view().data), {}, keypoints,
                           descriptors);
  }
}

void ours(benchmark::State& state) {
  const Decoded* drive = decoded(state);
  if (drive == nullptr) return;
  struct Discard final : ResultSink {
    void publish(const FrameResult&) noexcept override {}
  } sink;
  Config config;
  config.runtime.dense_enabled = false;
  Pipeline pipeline(config, drive->rig, {Clock::kLossless, 1}, sink);
  while (state.KeepRunningBatch(kSets)) {
    for (const FrameSet& set : drive->sets) pipeline.push(set);
    pipeline.finish();
  }
}

BENCHMARK(baseline)->Name("drive/baseline")->Iterations(12)->MeasureProcessCPUTime()->Unit(benchmark::kMillisecond);
BENCHMARK(ours)->Name("drive/omnibody")->Iterations(kSets)->MeasureProcessCPUTime()->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace omnibody

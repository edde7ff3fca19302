#include <benchmark/benchmark.h>
#include <octomap/OcTree.h>

#include <set>
#include <tuple>
#include <vector>

#include "omnibody/mapping/voxel_map.hpp"
#include "omnibody/platform/random.hpp"
#include "omnibody/simulator/simulation.hpp"

namespace omnibody {
namespace {

constexpr int kViews = 16;
constexpr int kSetsPerView = 6;
constexpr SphereGrid kGrid{600, 340, -0.66F, -0.37F, 0.0022F, 0.0022F};
constexpr float kSigmaAtOneMetre = 0.001F;  // A pair with half a metre between them, good to a quarter of a pixel.
constexpr double kScoredRangeM = 15;
const VoxelMap::Config kConfig;

/// The windscreen camera's true ranges with a stereo pair's noise, and its true labels.
struct View {
  Pose T_world_grid;
  Image<float> range{kGrid.width, kGrid.height};
  Image<float> sigma{kGrid.width, kGrid.height};
  GreyImage grey{kGrid.width, kGrid.height};
  Image<Label> label{kGrid.width, kGrid.height, Label::kUnknown};

  DepthImage depth() const { return {kGrid, T_world_grid, range.view(), sigma.view(), grey.view(), label.view(), {}}; }
};

struct Drive {
  std::vector<View> views{kViews};
  std::vector<std::pair<Vec3, Label>> surface;  // A true point in each voxel that was seen from near by.

  Drive() {
    Simulation simulation({.scenario = "overtaking", .scale = 0.4});
    const RigCamera& camera = simulation.rig()[0];
    GreyImage image(camera.model.width(), camera.model.height());
    Random random(1);
    std::set<std::tuple<double, double, double>> voxels;
    for (int i = 0; i < kViews; ++i) {
      View& view = views[i];
      view.T_world_grid = simulation.T_world_body(i * kSetsPerView) * camera.T_body_camera;
      const Image<TruthPixel> truth = simulation.truth_image(i * kSetsPerView, 0);
      simulation.read(i * kSetsPerView, 0, image.view());
      for (int at = 0; at < kGrid.width * kGrid.height; ++at) {
        const int x = at % kGrid.width;
        const int y = at / kGrid.width;
        const Vec3 ray = kGrid.ray(Vec2f(x, y)).cast<double>();
        const auto pixel = camera.model.project(ray);
        if (!pixel || !camera.model.contains(*pixel)) continue;
        const Eigen::Vector2i nearest = pixel->array().round().cast<int>();
        const TruthPixel& seen = truth(nearest.x(), nearest.y());
        if (seen.mover != TruthPixel::kStatic) continue;
        view.sigma(x, y) = std::isinf(seen.range) ? 0 : kSigmaAtOneMetre * square(seen.range);
        view.range(x, y) = std::max(seen.range + static_cast<float>(random.normal(view.sigma(x, y))), 0.0F);
        view.grey(x, y) = image(nearest.x(), nearest.y());
        view.label(x, y) = seen.label;
        if (seen.range > kScoredRangeM) continue;
        const Vec3 point = view.T_world_grid * (ray * seen.range);
        const Vec3 voxel = (point / kConfig.voxel_m).array().floor();
        if (voxels.emplace(voxel.x(), voxel.y(), voxel.z()).second) surface.emplace_back(point, seen.label);
      }
    }
  }
};

const Drive& drive() {
  static const Drive instance;
  return instance;
}

/// The time is that of all views. Ours includes the CRF.
void insert_omnibody(benchmark::State& state) {
  for (auto _ : state) {
    state.PauseTiming();
    const Drive& input = drive();
    std::optional<VoxelMap> map(kConfig);
    state.ResumeTiming();
    for (const View& view : input.views) map->fuse(view.depth());
    map->finish();
    state.PauseTiming();
    double found = 0;
    for (const auto& [point, label] : input.surface) found += map->occupancy(point) == Occupancy::kOccupied ? 1 : 0;
    state.counters = {{"views", kViews}, {"surface_found", found / static_cast<double>(input.surface.size())}};
    map.reset();
    state.ResumeTiming();
  }
}

/// With `merge_rays`, OctoMap casts only one ray for all points in a voxel. Making the clouds is not timed.
void insert_octomap(benchmark::State& state, bool merge_rays) {
  const auto point_of = [](const Vec3& p) { return octomap::point3d(p.x(), p.y(), p.z()); };
  std::vector<octomap::Pointcloud> clouds(kViews);
  for (int i = 0; i < kViews; ++i)
    for (int y = 0; y < kGrid.height; ++y)
      for (int x = 0; x < kGrid.width; ++x) {
        const View& view = drive().views[i];
        const double range = std::min<double>(view.range(x, y), kConfig.max_range_m + kConfig.voxel_m);
        if (range > 0)
          clouds[i].push_back(point_of(view.T_world_grid * (kGrid.ray(Vec2f(x, y)).cast<double>() * range)));
      }

  octomap::OcTree tree(kConfig.voxel_m);
  for (auto _ : state)
    for (int i = 0; i < kViews; ++i)
      tree.insertPointCloud(clouds[i], point_of(drive().views[i].T_world_grid.translation), kConfig.max_range_m, false,
                            merge_rays);
  double found = 0;
  for (const auto& [point, label] : drive().surface)
    if (const auto* node = tree.search(point_of(point))) found += tree.isNodeOccupied(node) ? 1 : 0;
  state.counters = {{"views", kViews}, {"surface_found", found / static_cast<double>(drive().surface.size())}};
}

/// Gives a share of the image's square patches a random label that is not sky.
void spoil(Image<Label>& labels, int patch_px, double share, std::uint64_t seed) {
  for (int y = 0; y < kGrid.height; ++y)
    for (int x = 0; x < kGrid.width; ++x) {
      Random random(seed << 32 | static_cast<std::uint64_t>(y / patch_px << 16 | x / patch_px));
      if (labels(x, y) != Label::kSky && random.uniform() < share)
        labels(x, y) = static_cast<Label>(1 + random.index(static_cast<std::size_t>(Label::kCyclist)));
    }
}

/// The share of occupied surface voxels with the true label, over all of them and as a mean over the classes.
void labels(benchmark::State& state, bool crf) {
  std::vector<View> views = drive().views;
  for (int i = 0; i < kViews; ++i)
    spoil(views[i].label, static_cast<int>(state.range(1)), static_cast<double>(state.range(0)) / 100, i);
  VoxelMap map({.crf = crf});
  for (auto _ : state) {
    for (const View& view : views) map.fuse(view.depth());
    map.finish();
  }
  Eigen::Array<double, kLabelNames.size(), 1> right = decltype(right)::Zero();
  auto all = right;
  for (const auto& [point, label] : drive().surface) {
    if (map.occupancy(point) != Occupancy::kOccupied) continue;
    ++all[static_cast<int>(label)];
    right[static_cast<int>(label)] += map.label(point) == label ? 1 : 0;
  }
  state.counters = {{"accuracy", right.sum() / all.sum()},
                    {"class_accuracy", (right / all.max(1)).sum() / static_cast<double>((all > 0).count())}};
}

void once(benchmark::internal::Benchmark* benchmark) { benchmark->Iterations(1)->Unit(benchmark::kMillisecond); }

void noise_levels(benchmark::internal::Benchmark* benchmark) {
  once(benchmark->ArgNames({"wrong_percent", "patch_px"})->Args({0, 1})->Args({30, 8})->Args({30, 32})->Args({60, 16}));
}

BENCHMARK(insert_omnibody)->Name("map_insert/omnibody")->Apply(once);
BENCHMARK_CAPTURE(insert_octomap, , false)->Name("map_insert/baseline")->Apply(once);
BENCHMARK_CAPTURE(insert_octomap, , true)->Name("map_insert/octomap_merging_rays")->Apply(once);
BENCHMARK_CAPTURE(labels, , false)->Name("map_labels/votes")->Apply(noise_levels);
BENCHMARK_CAPTURE(labels, , true)->Name("map_labels/crf")->Apply(noise_levels);

}  // namespace
}  // namespace omnibody

// One window of 8 keyframes, solved from the frame lane's guesses, and the window lane's whole step along a drive.
#include <benchmark/benchmark.h>

#include <optional>

#include "odometry/ceres_window.hpp"
#include "odometry/synthetic_window.hpp"
#include "omnibody/odometry/sliding_window.hpp"

namespace omnibody {
namespace {

constexpr int kNewTracks = 145;

void describe(benchmark::State& state, const SyntheticKeyframes& drive, const WindowSolver::Summary& summary,
              const Pose& newest) {
  const WindowProblem problem(drive);
  const WindowSolver::Config patient{.max_iterations = 100, .tolerance = 1e-8};
  state.counters["landmarks"] = static_cast<double>(problem.tracks.size());
  state.counters["sightings"] = static_cast<double>(problem.sighting_count);
  state.counters["steps"] = summary.iterations;
  state.counters["final_cost"] = summary.final_cost;
  static const double least = CeresWindow(patient, drive.rig, problem.poses, 1, problem.tracks).solve().final_cost;
  state.counters["over_converged_percent"] = 100 * (summary.final_cost / least - 1);
  state.counters["error_mm"] = 1000 * (newest.translation - drive.truth.back().translation).norm();
}

void solve_with_ceres(benchmark::State& state) {
  const SyntheticKeyframes drive({.new_tracks = kNewTracks});
  const WindowProblem problem(drive);
  std::optional<CeresWindow> ceres;
  WindowSolver::Summary summary;
  for (auto _ : state) {
    state.PauseTiming();
    ceres.emplace(WindowSolver::Config{}, drive.rig, problem.poses, 1, problem.tracks);
    state.ResumeTiming();
    summary = ceres->solve();
  }
  describe(state, drive, summary, ceres->pose(problem.poses.size() - 1));
}

void solve_with_omnibody(benchmark::State& state) {
  const SyntheticKeyframes drive({.new_tracks = kNewTracks});
  WindowSolver solver({}, drive.rig, 8, 2000);
  std::optional<WindowProblem> problem;
  WindowSolver::Summary summary;
  for (auto _ : state) {
    state.PauseTiming();
    problem.emplace(drive);
    state.ResumeTiming();
    summary = solver.solve(problem->poses, 1, problem->tracks);
  }
  // Ceres judges both results.
  summary.final_cost = CeresWindow({}, drive.rig, problem->poses, 1, problem->tracks).cost();
  describe(state, drive, summary, problem->poses.back().T_world_body);
}

void step_along_a_drive(benchmark::State& state) {
  const SyntheticKeyframes drive({.keyframes = static_cast<int>(state.max_iterations), .new_tracks = kNewTracks});
  SlidingWindow window({}, drive.rig, 1500);
  const Keyframe* next = drive.keyframes.data();
  Pose newest;
  for (auto _ : state) newest = window.step(*next++).poses.back().T_world_body;
  state.counters["error_mm"] = 1000 * (newest.translation - drive.truth.back().translation).norm();
}

BENCHMARK(solve_with_ceres)->Name("window/baseline")->Unit(benchmark::kMillisecond);
BENCHMARK(solve_with_omnibody)->Name("window/omnibody")->Unit(benchmark::kMillisecond);
BENCHMARK(step_along_a_drive)->Name("window_step")->Iterations(200)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace omnibody

#include <cstdio>
#include <limits>
#include <memory>

#include "omnibody/recording/rig_file.hpp"
#include "omnibody/simulator/simulation.hpp"
#include "progress_bar.hpp"
#include "subcommands.hpp"

namespace omnibody {
namespace {

struct SimulateOptions {
  SimulationOptions simulation;
  std::string output;
  std::string rig;
  int seed = 1;
  int frames = 0;
  bool truth_only = false;
};

std::string example_and_scenarios() {
  std::string text = "  omnibody simulate overtaking --scale 0.5 -o drives/overtaking\n\nScenarios:";
  for (const ScenarioInfo& scenario : scenarios()) {
    std::string name(scenario.name);
    name.resize(14, ' ');
    text += "\n  " + name + std::string(scenario.description);
  }
  return text;
}

void simulate(SimulateOptions options) {
  options.simulation.seed = options.seed;
  if (options.frames > 0) options.simulation.frames = options.frames;
  if (!options.rig.empty()) options.simulation.rig = read_rig(options.rig);
  Simulation simulation(options.simulation);
  if (options.truth_only) {
    write_truth(simulation, options.output, TruthSurface::kWrite);
  } else {
    ProgressBar bar;
    write_recording(simulation, options.output, [&](std::size_t done) { bar.show(done, simulation.size()); });
  }
  std::printf("Wrote %s%zu frame sets to %s\n", options.truth_only ? "the truth of " : "", simulation.size(),
              options.output.c_str());
}

}  // namespace

void add_simulate(Command omnibody) {
  constexpr int kMaxInt = std::numeric_limits<int>::max();
  const auto options = std::make_shared<SimulateOptions>();
  SimulationOptions& simulation = options->simulation;
  const Command command = omnibody.subcommand("simulate", "Render a seeded drive through a town, with its truth",
                                              example_and_scenarios().c_str());
  command.required("SCENARIO", "NAME", simulation.scenario, "One of the scenarios below");
  command.required("-o,--output", "DIR", options->output, "The folder for the recording");
  command.option("--seed", "N", options->seed, 0, kMaxInt, "Varies the layout, textures, speeds and distances");
  command.option("--rig", "FILE", options->rig, "Another rig than the built-in four cameras");
  command.option("--scale", "FACTOR", simulation.scale, 0.02, 4, "Of the image size");
  command.option("--frames", "N", options->frames, 1, kMaxInt, "Another length than the scenario's own");
  command.option("--rate", "HZ", simulation.rate_hz, 0.1, 1000, "Frame sets a second");
  command.option("--noise", "GREY", simulation.noise, 0, 100, "The standard deviation of the sensor's noise");
  command.flag("--truth-only", options->truth_only, "Write truth/ and no images");
  command.action([options] { simulate(*options); });
}

}  // namespace omnibody

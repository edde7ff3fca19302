#include <memory>

#include "run.hpp"
#include "subcommands.hpp"

namespace omnibody {

void add_demo(Command omnibody) {
  const auto options = std::make_shared<RunOptions>();
  options->source = "sim:lead-car";
  options->output = "out/demo";
  options->scale = 0.5;
  options->max_frames = 75;
  options->points = true;
  const Command command = omnibody.subcommand("demo", "Run a short simulated drive behind another car");
  command.option("-o,--output", "DIR", options->output, "The folder for the results");
  command.action([options] { run(*options); });
}

}  // namespace omnibody

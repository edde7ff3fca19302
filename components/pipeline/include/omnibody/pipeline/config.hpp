#pragma once

#include "omnibody/odometry/sliding_window.hpp"
#include "omnibody/pipeline/runtime_config.hpp"
#include "omnibody/platform/keys.hpp"

namespace omnibody {

/// Everything that can be configured. The initialisers are the defaults.
struct Config {
  SlidingWindow::Config window;
  int max_tracks = 4000;
  RuntimeConfig runtime;

  void declare(Keys keys) {
    keys.add("max_tracks", max_tracks, 100, 100'000, "Points that can be tracked at once, over all cameras.");
    window.declare(keys.section("window"));
    runtime.declare(keys);
  }
};

}  // namespace omnibody

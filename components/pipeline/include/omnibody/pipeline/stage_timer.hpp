#pragma once

#include <string>
#include <utility>

#include "omnibody/platform/clock.hpp"
#include "omnibody/platform/latency_histogram.hpp"

namespace omnibody {

/// The times of one stage's steps.
struct StageTimer {
  StageTimer(std::string stage, Nanoseconds budget_ns) : name(std::move(stage)), wall(budget_ns) {}

  template <typename Step>
  void time(Step&& step) noexcept {
    const Nanoseconds wall_before_ns = wall_ns();
    const Nanoseconds cpu_before_ns = thread_cpu_ns();
    step();
    total_cpu_ns += thread_cpu_ns() - cpu_before_ns;
    wall.add(wall_ns() - wall_before_ns);
  }

  std::string name;
  LatencyHistogram wall;
  Nanoseconds total_cpu_ns = 0;
};

}  // namespace omnibody

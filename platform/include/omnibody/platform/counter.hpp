#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace omnibody {

/// What the stages counted, by name. Gathered after a run, never in a step.
struct Counters {
  std::map<std::string, std::uint64_t> overflows;  ///< Did not fit a capacity.
  std::map<std::string, std::uint64_t> rejected;   ///< Failed a check.
};

}  // namespace omnibody

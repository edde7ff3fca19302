#pragma once

#include <array>
#include <vector>

#include "omnibody/semantics/network.hpp"

namespace omnibody {

/// What a model expects and what its answer means, parsed from the configuration.
struct ModelConventions {
  /// One channel of the input.
  struct Plane {
    std::array<float, 3> rgb_weights;
    float offset;
  };

  /// Throws InputError.
  explicit ModelConventions(const SegmentationNetwork::Config& config);

  std::vector<Plane> planes;
  std::vector<Label> labels;  ///< Of the output's channels.
  bool needs_softmax;
};

}  // namespace omnibody

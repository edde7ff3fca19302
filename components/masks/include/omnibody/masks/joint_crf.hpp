#pragma once

#include "omnibody/masks/bilateral_grid.hpp"
#include "omnibody/platform/keys.hpp"
#include "omnibody/semantics/class_map.hpp"

namespace omnibody {

/// The dense CRF over each pixel's class and whether it moves (Reddy et al., section IV), by mean field. Classes are
/// smoothed over position and grey value, motion over those and the flow, and a table couples the two layers.
class JointCrf {
 public:
  struct Config {
    bool class_crf = true;
    bool motion_crf = true;
    float compatibility = 1;
    int iterations = 3;

    void declare(Keys keys);
  };

  /// Images of one size.
  struct Terms {
    GreyView grey;
    ImageView<const ClassProbabilities> classes;  ///< Empty without a network.
    ImageView<const float> motion;                ///< Log odds of moving.
    GreyView flow;                                ///< Alike where pixels move alike.
  };

  JointCrf(const Config& config, int max_width, int max_height);

  /// `moving` gets probabilities. `labels` is left alone without classes.
  void step(const Terms& terms, ImageView<Label> labels, ImageView<float> moving) noexcept;

 private:
  void update_classes(const Terms& terms, ImageView<const float> moving, bool first, ImageView<Label> labels) noexcept;
  void update_motion(const Terms& terms, ImageView<float> moving) noexcept;

  Config config_;
  BilateralGrid class_messages_, class_sums_;
  BilateralGrid by_grey_, by_flow_;
  Image<float> readiness_;  // To move: the expectation of the table under each pixel's classes.
};

}  // namespace omnibody

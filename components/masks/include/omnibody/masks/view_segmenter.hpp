#pragma once

#include "omnibody/masks/joint_crf.hpp"
#include "omnibody/masks/motion_terms.hpp"
#include "omnibody/masks/u_disparity.hpp"
#include "omnibody/platform/counter.hpp"
#include "omnibody/stereo/speckle_filter.hpp"

namespace omnibody {

/// What one view's pixels are, in the camera's geometry at the masks' level.
struct Segmentation {
  ImageView<const Label> labels;  ///< Empty without classes.
  GreyView movers;                ///< Zero, a mover's number or kUntrackedMover.
  /// For the map, which loses little by a pixel that is left out: kUntrackedMover also around movers, where one may
  /// be, and wherever a mover's depth cannot be trusted.
  GreyView withheld;
  GreyView verdicts;  ///< On the ranges.
};

/// Gives each pixel of a view its class and its motion.
class ViewSegmenter {
 public:
  struct Config {
    JointCrf::Config crf;
    bool u_disparity = true;

    void declare(Keys keys) {
      crf.declare(keys);
      keys.add("u_disparity", u_disparity, "Grow movers from mobile points, through what stands on the road.");
    }
  };
  ViewSegmenter(const Config& config, int max_width, int max_height);

  /// `classes` may be empty. The result is valid until the next step.
  Segmentation step(const ViewScene& scene, const EarlierView& earlier,
                    ImageView<const ClassProbabilities> classes) noexcept;

  void report(Counters& counters) const;

 private:
  Config config_;
  MotionTerms terms_;
  UDisparity u_disparity_;
  JointCrf crf_;
  SpeckleFilter speckles_;
  Image<float> moving_;
  Image<Label> labels_;
  GreyImage movers_, withheld_, verdicts_;
};

}  // namespace omnibody

#include "omnibody/masks/view_segmenter.hpp"

#include <algorithm>

#include "omnibody/masks/sky.hpp"
#include "omnibody/platform/reshape.hpp"

namespace omnibody {
namespace {

/// A matching window spreads a mover's range this far.
constexpr int kMarginPx = 2;
/// The flow is wrong in a few patches wherever an edge uncovers something.
constexpr int kMinRegionPx = 150;

void withhold(GreyView movers, GreyView suspects, bool simultaneous, ImageView<std::uint8_t> out) {
  std::fill_n(out.data, out.width * out.height, 0);
  for (int y = 0; y < out.height; ++y) {
    for (int x = 0; x < out.width; ++x) {
      if (movers(x, y) == 0 && suspects(x, y) == 0) continue;
      for (int v = std::max(y - kMarginPx, 0); v <= std::min(y + kMarginPx, out.height - 1); ++v) {
        for (int u = std::max(x - kMarginPx, 0); u <= std::min(x + kMarginPx, out.width - 1); ++u)
          out(u, v) = simultaneous && movers(u, v) != 0 ? movers(u, v) : kUntrackedMover;
      }
    }
  }
}

}  // namespace

ViewSegmenter::ViewSegmenter(const Config& config, int max_width, int max_height)
    : config_(config),
      terms_(max_width, max_height),
      u_disparity_(max_width, max_height),
      crf_(config.crf, max_width, max_height),
      speckles_(max_width, max_width * max_height),
      moving_(max_width, max_height),
      labels_(max_width, max_height),
      movers_(max_width, max_height),
      withheld_(movers_),
      verdicts_(movers_) {}

Segmentation ViewSegmenter::step(const ViewScene& scene, const EarlierView& earlier,
                                 ImageView<const ClassProbabilities> classes) noexcept {
  const GreyView grey = earlier.now->level(earlier.level);
  const auto shaped = [&](auto& image) { return reshape(image, grey.width, grey.height); };
  const ImageView<Label> labels = classes.empty() ? ImageView<Label>() : shaped(labels_);

  terms_.step(scene, earlier);
  if (config_.u_disparity) u_disparity_.step(scene, classes, terms_.log_odds());
  crf_.step({grey, classes, terms_.log_odds(), terms_.residuals()}, labels, shaped(moving_));
  judge_ranges(scene, grey, labels, shaped(verdicts_));

  for (int y = 0; y < grey.height; ++y) {
    for (int x = 0; x < grey.width; ++x) {
      const bool moves = shaped(moving_)(x, y) > 0.5F && !scene.surfaces(x, y).blind();
      shaped(movers_)(x, y) = moves ? terms_.owners()(x, y) : 0;
      shaped(moving_)(x, y) = moves ? 0 : kUnknownDisparity;
    }
  }
  withhold(shaped(movers_), terms_.suspects(), scene.simultaneous, shaped(withheld_));
  speckles_.step(shaped(moving_), kMinRegionPx, 0);
  for (int i = 0; i < grey.width * grey.height; ++i) {
    std::uint8_t& mover = shaped(movers_).data[i];
    if (mover == kUntrackedMover && shaped(moving_).data[i] < 0) mover = 0;
  }
  return {labels, shaped(movers_), shaped(withheld_), shaped(verdicts_)};
}

void ViewSegmenter::report(Counters& counters) const {
  counters.overflows["mask_regions"] += u_disparity_.refused_regions();
}

}  // namespace omnibody

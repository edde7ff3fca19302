#pragma once

#include "omnibody/masks/view_geometry.hpp"
#include "omnibody/platform/label.hpp"

namespace omnibody {

/// Writes a Verdict on each pixel's depth. Open sky is bright, smooth, above the horizon and without a range, and
/// reaches down from the top of the view or is labelled so. What seems to lie far beneath the road is not the world:
/// it is a reflection, or travels with the camera. `labels` may be empty.
void judge_ranges(const ViewScene& scene, GreyView grey, ImageView<const Label> labels,
                  ImageView<std::uint8_t> verdicts) noexcept;

}  // namespace omnibody

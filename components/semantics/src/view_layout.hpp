#pragma once

#include <vector>

#include "omnibody/semantics/view_labeller.hpp"

namespace omnibody {

/// The fewest views without roll, all of one size, that show what the camera sees near the horizon at about the wanted
/// scale. Where max_views are too few for that, they are coarser. `up` is in the camera's frame.
std::vector<UprightView::Geometry> lay_out_views(const ViewLabeller::Config& config, const SegmentationNetwork& network,
                                                 const RigCamera& camera, const Vec3& up);

}  // namespace omnibody

#pragma once

#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// How far one camera's two bearings of a point are from any static point's, in radians (Kundu et al., section 5.2).
struct SingleViewEvidence {
  double epipolar_distance = 0;  ///< Across the epipolar plane.
  double flow_excess = 0;        ///< Along it, beyond the flow vector bound.
};

/// Bearings and the camera's displacement are in one frame, which takes the rotation out. A static point is seen before
/// along now + inverse_range * displacement, with its inverse range now between the two bounds.
SingleViewEvidence single_view_evidence(const Vec3& before, const Vec3& now, const Vec3& displacement,
                                        double min_inverse_range, double max_inverse_range) noexcept;

}  // namespace omnibody

#pragma once

#include <optional>
#include <span>

#include "omnibody/geometry/pose.hpp"

namespace omnibody {

/// The T_to_from that minimises sum |to_i - T from_i|^2 (Umeyama 1991, without scale):
///
///   U S V^T = sum (to_i - mean to) (from_i - mean from)^T,   R = U diag(1, 1, det U V^T) V^T
///
/// Nothing for fewer than three pairs, for spans of different lengths, or for points on one line.
std::optional<Pose> fit_rigid(std::span<const Vec3> from, std::span<const Vec3> to) noexcept;

}  // namespace omnibody

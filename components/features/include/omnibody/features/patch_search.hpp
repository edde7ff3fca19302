#pragma once

#include <span>

#include "omnibody/features/anchor_patch.hpp"
#include "omnibody/features/pyramid.hpp"

namespace omnibody {

/// Scores places along a curve, such as an epipolar line, against an 8x8 template sampled from `from`.
/// `source.axes` are level-0 pixels of `from` per pixel of `to` at `level`; `positions` are level-0 pixels of `to`.
/// A score is the zero-mean normalised correlation with the 8x8 block of that level whose middle is nearest to the
/// position. It is -1 where the block or the template is flat or reaches off its image, and where no position is given.
void correlate_along(const Pyramid& from, const PatchPose& source, const Pyramid& to, int level,
                     std::span<const Vec2f> positions, std::span<float> scores) noexcept;

}  // namespace omnibody

#pragma once

#include <optional>

#include "omnibody/features/pyramid.hpp"
#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// Positions are in pixels of level 0.
struct FlowQuery {
  Vec2f from;
  Vec2f guess;
  /// Takes offsets about `guess` in the second image to offsets about `from` in the first.
  Mat2f warp = Mat2f::Identity();
  /// The search reaches about 5 pixels of this level. Levels that a pyramid lacks are left out.
  int top_level = 3;
  int bottom_level = 0;
};

/// Pyramidal Lucas-Kanade on a 16x16 window, for a translation and a brightness offset. The levels are those of `to`.
/// Gives nothing if the point is off either image, or if the bottom level has no texture.
/// The match itself is not judged: AnchorPatch::align does that.
std::optional<Vec2f> track_point(const Pyramid& from, const Pyramid& to, const FlowQuery& query) noexcept;

}  // namespace omnibody

#pragma once

#include <span>
#include <vector>

#include "omnibody/features/pyramid.hpp"
#include "omnibody/geometry/algebra.hpp"

namespace omnibody {

/// The motion of one pixel.
struct Flow {
  Vec2f shift = Vec2f::Zero();
  /// The inverse covariance, as xx, xy and yy. Zero where nothing matched; of rank one along an edge.
  Vec3f information = Vec3f::Zero();

  float squared_distance(const Vec2f& other) const noexcept {
    const Vec2f d = other - shift;
    return information.dot(Vec3f(d.x() * d.x(), 2 * d.x() * d.y(), d.y() * d.y()));
  }
};

/// Dense optical flow by inverse search (Kroeger et al. 2016): overlapping patches are aligned from coarse to fine,
/// each starting from the best of its neighbours, and every pixel takes the patch over it that fits it best.
class DenseFlow {
 public:
  static constexpr int kPatch = 8;
  static constexpr int kStride = 4;

  /// Where one patch went.
  struct Match {
    Flow flow;
    float offset = 0;  ///< In brightness.
  };

  /// For images of up to this size at the level that is asked for.
  DenseFlow(int max_width, int max_height);

  /// Where each pixel of `from` is in `to`, at `level` and in its pixels. Each guess is an image of shifts at that
  /// level, which are tried as well; the first is kept unless another shift fits clearly better. Empty if the level is
  /// missing or too large. Valid until the next step.
  ImageView<const Flow> step(const Pyramid& from, const Pyramid& to, int level,
                             std::span<const ImageView<const Vec2f>> guesses = {}) noexcept;

 private:
  Image<Match> fine_, coarse_;
  Image<Flow> flow_;
  Image<float> misfit_;
};

}  // namespace omnibody

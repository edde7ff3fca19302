#pragma once

#include <algorithm>
#include <array>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/label.hpp"

namespace omnibody {

/// Indexed by Label, the unknown one included. They sum to one.
using ClassProbabilities = std::array<float, kLabelNames.size()>;

inline constexpr ClassProbabilities kNothingKnown = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};

inline Label most_likely(const ClassProbabilities& p) noexcept {
  return static_cast<Label>(std::max_element(p.begin(), p.end()) - p.begin());
}

/// A network's answer for one view: a grid of cells that spans the view from edge to edge.
class ClassMap {
 public:
  ClassMap() = default;
  ClassMap(int width, int height) : cells_(width, height, kNothingKnown), best_(width, height, Label::kUnknown) {}

  int width() const noexcept { return cells_.width(); }
  int height() const noexcept { return cells_.height(); }
  ImageView<const ClassProbabilities> cells() const noexcept { return cells_.view(); }

  void set(int x, int y, const ClassProbabilities& p) noexcept {
    cells_(x, y) = p;
    best_(x, y) = most_likely(p);
  }

  /// Interpolated between the cells. (0, 0) is the view's top left corner and (1, 1) its bottom right one.
  ClassProbabilities probabilities(float u, float v) const noexcept { return blend(around(u, v)); }

  /// The most likely of probabilities(u, v). Only the borders between classes need them worked out.
  Label best(float u, float v) const noexcept {
    const Square s = around(u, v);
    const Label first = best_(s.left, s.top);
    const bool agreed =
        first == best_(s.right, s.top) && first == best_(s.left, s.bottom) && first == best_(s.right, s.bottom);
    return agreed ? first : most_likely(blend(s));
  }

 private:
  struct Square {
    int left, top, right, bottom;
    float across, down;
  };

  Square around(float u, float v) const noexcept {
    const float x = std::clamp(u * width() - 0.5F, 0.0F, width() - 1.0F);
    const float y = std::clamp(v * height() - 0.5F, 0.0F, height() - 1.0F);
    const int left = static_cast<int>(x);
    const int top = static_cast<int>(y);
    return {left, top, std::min(left + 1, width() - 1), std::min(top + 1, height() - 1), x - left, y - top};
  }

  ClassProbabilities blend(const Square& s) const noexcept {
    ClassProbabilities p;
    for (std::size_t c = 0; c < p.size(); ++c) {
      const float upper = (1 - s.across) * cells_(s.left, s.top)[c] + s.across * cells_(s.right, s.top)[c];
      const float lower = (1 - s.across) * cells_(s.left, s.bottom)[c] + s.across * cells_(s.right, s.bottom)[c];
      p[c] = (1 - s.down) * upper + s.down * lower;
    }
    return p;
  }

  Image<ClassProbabilities> cells_;
  Image<Label> best_;
};

}  // namespace omnibody

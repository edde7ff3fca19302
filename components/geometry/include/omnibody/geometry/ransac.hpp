#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <limits>
#include <optional>

#include "omnibody/platform/random.hpp"

namespace omnibody {

struct RansacOptions {
  int min_draws = 10;
  int max_draws = 200;        ///< Holds even if min_draws is larger.
  double confidence = 0.999;  ///< That some draw had inliers only.
};

struct RansacScore {
  double cost = 0;          ///< The lowest wins; an infinite cost or NaN never does.
  double inlier_share = 0;  ///< Decides when to stop.
};

template <class Model>
struct RansacResult {
  Model model;
  RansacScore score;
  int draws = 0;  ///< In all, also after the winning one.
};

/// N different indices below `count`, which is at least N. Every ordered choice is equally likely.
template <int N>
std::array<std::size_t, N> draw_distinct(Random& random, std::size_t count) noexcept {
  assert(count >= N);
  std::array<std::size_t, N> drawn{};
  std::array<std::size_t, N> rising{};
  for (int i = 0; i < N; ++i) {
    // A rank among the indices that are left, so that no draw has to be repeated.
    std::size_t index = random.index(count - i);
    for (int k = 0; k < i; ++k) index += rising[k] <= index ? 1 : 0;
    drawn[i] = index;
    for (int k = 0; k < i; ++k) {
      if (index < rising[k]) std::swap(index, rising[k]);
    }
    rising[i] = index;
  }
  return drawn;
}

/// draws = log(1 - confidence) / log(1 - inlier_share^sample_size), within the options' limits.
inline int ransac_draws_needed(const RansacOptions& options, int sample_size, double inlier_share) noexcept {
  const double clean = std::pow(std::clamp(inlier_share, 0.0, 1.0), sample_size);
  const double draws = std::ceil(std::log1p(-options.confidence) / std::log1p(-clean));
  if (!(draws < options.max_draws)) return options.max_draws;
  return std::min(std::max(static_cast<int>(draws), options.min_draws), options.max_draws);
}

/// Random sample consensus (Fischler and Bolles 1981). `propose(random)` draws one sample and returns a range of
/// models, perhaps empty; `score(model)` returns a RansacScore. Nothing if no model had a finite cost.
template <int SampleSize, class Model, class Propose, class Score>
std::optional<RansacResult<Model>> ransac(const RansacOptions& options, Random& random, Propose propose, Score score) {
  std::optional<RansacResult<Model>> best;
  double lowest_cost = std::numeric_limits<double>::infinity();
  int draws = 0;
  for (int needed = options.max_draws; draws < needed; ++draws) {
    for (const Model& model : propose(random)) {
      const RansacScore scored = score(model);
      if (!(scored.cost < lowest_cost)) continue;
      lowest_cost = scored.cost;
      best = RansacResult<Model>{model, scored, 0};
      needed = ransac_draws_needed(options, SampleSize, scored.inlier_share);
    }
  }
  if (best) best->draws = draws;
  return best;
}

}  // namespace omnibody

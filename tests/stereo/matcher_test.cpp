#include <algorithm>
#include <array>
#include <vector>

#include <gtest/gtest.h>

#include "omnibody/stereo/census.hpp"
#include "omnibody/stereo/semi_global_matcher.hpp"
#include "stereo/texture.hpp"
#include "support/allocations.hpp"
#include "support/simd_targets.hpp"

namespace omnibody::test {
namespace {

using Costs = std::vector<int>;

/// The same definition, a pixel at a time and in whole integers.
class PlainMatcher {
 public:
  PlainMatcher(const SemiGlobalMatcher::Config& config, const MaskedView& left, const MaskedView& right, int count)
      : config_(config), left_(left), right_(right), count_(count), width_(left.grey.width) {}

  Image<float> run() const {
    Image<float> result(width_, left_.grey.height, kUnknownDisparity);
    // Paths run on through the blind columns that fill the last cache line.
    const int padded = (width_ + 63) / 64 * 64;
    std::array<std::vector<Costs>, 3> paths;
    paths.fill(std::vector<Costs>(padded, Costs(count_)));
    for (int y = 0; y < result.height() + census::kLagRows; ++y) {
      std::vector<Costs> sums(padded, Costs(count_));
      const auto above = paths;
      for (int x = 0; x < padded; ++x) {
        const Costs costs = window_costs(x, y);
        for (int direction = -1; direction <= 1; ++direction) {
          const int from = x - direction;
          const int edge = std::abs(grey(left_, x, y) - grey(left_, from, y - 1));
          const Costs before = from >= 0 && from < padded ? above[direction + 1][from] : Costs(count_);
          paths[direction + 1][x] = advanced(before, costs, edge);
          for (int d = 0; d < count_; ++d) sums[x][d] = std::min(sums[x][d] + paths[direction + 1][x][d], 255);
        }
      }
      for (int x = 0; x < width_ && y >= census::kLagRows; ++x) result(x, y - census::kLagRows) = decide(sums, x, y);
    }
    return result;
  }

 private:
  static int grey(const MaskedView& view, int x, int y) {
    return view.grey(std::clamp(x, 0, view.grey.width - 1), std::clamp(y, 0, view.grey.height - 1));
  }
  bool valid(const MaskedView& view, int x, int y) const {
    return x >= 0 && x < width_ && view.valid(x, std::max(y - census::kLagRows, 0)) != 0;
  }

  Costs window_costs(int centre, int y) const {
    Costs costs(count_);
    for (int d = 0; d < count_; ++d) {
      for (int x = centre - census::kWindowRadius; x <= centre + census::kWindowRadius; ++x) {
        if (!valid(left_, x, y) || !valid(right_, x - d, y)) {
          costs[d] += census::kUnseenCost;
          continue;
        }
        for (const auto& [x0, y0, x1, y1] : census::kPattern) {
          costs[d] += (grey(left_, x + x0, y + y0) < grey(left_, x + x1, y + y1)) !=
                      (grey(right_, x - d + x0, y + y0) < grey(right_, x - d + x1, y + y1));
        }
      }
    }
    return costs;
  }

  Costs advanced(const Costs& before, Costs costs, int edge) const {
    const int least = std::ranges::min(before);
    const int jump = config_.jump_penalty - std::min(edge, config_.jump_penalty / 2);
    for (int d = 0; d < count_; ++d) {
      const int neighbour = std::min(before[std::max(d - 1, 0)], before[std::min(d + 1, count_ - 1)]);
      costs[d] += std::min({before[d], neighbour + config_.step_penalty, least + jump}) - least;
    }
    return costs;
  }

  float decide(const std::vector<Costs>& sums, int x, int y) const {
    const Costs& own = sums[x];
    const int d = static_cast<int>(std::ranges::min_element(own) - own.begin());
    if (!valid(left_, x, y) || !valid(right_, x - d, y) || d == count_ - 1) return kUnknownDisparity;
    if (own[d] + config_.min_margin > 255) return kUnknownDisparity;
    int back = 0;
    for (int e = 0; e < count_; ++e) {
      if (std::abs(e - d) > 1 && own[e] < own[d] + config_.min_margin) return kUnknownDisparity;
      if (x - d + e < std::ssize(sums) && sums[x - d + e][e] < sums[x - d + back][back]) back = e;
    }
    if (std::abs(back - d) > 1) return kUnknownDisparity;
    if (d == 0) return 0;
    return static_cast<float>(d + (own[d - 1] - own[d + 1]) / (2.0 * (std::max(own[d - 1], own[d + 1]) - own[d])));
  }

  SemiGlobalMatcher::Config config_;
  MaskedView left_, right_;
  int count_, width_;
};

GreyImage shifted(int width, int height, double disparity) {
  return painted(width, height, [&](int x, int y) { return texture((x + disparity) / 2, y / 2.0); });
}

TEST(SemiGlobalMatcher, EqualsThePlainDefinitionOnEveryTarget) {
  const SemiGlobalMatcher::Config config{.min_region_px = 0, .max_gap_px = 0};
  for (const auto& [width, height, count] :
       {std::array{150, 30, 24}, {128, 9, 37}, {70, 6, 250}, {5, 3, 4}, {1, 1, 2}}) {
    Random random(1);
    const GreyImage left = shifted(width, height, 0);
    const GreyImage right = painted(width, height, [&](int x, int y) {
      return texture((x + (x < 60 ? 2 + 0.3 * y : 17)) / 2, y / 2.0) + random.uniform(-8, 8);
    });
    const GreyImage left_valid = painted(width, height, [](int x, int y) { return x / 10 != 9 || y < 4; });
    const GreyImage right_valid = painted(width, height, [](int x, int y) { return x / 10 != 3 || y > 6; });
    const MaskedView a{left.view(), left_valid.view()}, b{right.view(), right_valid.view()};
    const Image<float> expected = PlainMatcher(config, a, b, count).run();
    SemiGlobalMatcher matcher(config, width * height, count);
    for_each_simd_target([&, pixels = width * height, disparities = count] {
      const ImageView<float> found = matcher.step(a, b, disparities);
      for (int i = 0; i < pixels; ++i)
        ASSERT_NEAR(found.data[i], expected.view().data[i], 1e-4) << i << " of " << pixels;
    });
  }
}

TEST(SemiGlobalMatcher, FindsFractionsOfAPixelWithoutAllocating) {
  const GreyImage left = shifted(200, 60, 0);
  SemiGlobalMatcher matcher({}, 200 * 60, 32);
  for (const double truth : {7.0, 11.3, 20.5}) {
    const GreyImage right = shifted(200, 60, truth);
    ImageView<float> found;
    EXPECT_TRUE(allocates_nothing([&] { found = matcher.step({left.view(), {}}, {right.view(), {}}, 32); }));
    double error = 0;
    for (int x = 40; x < 190; ++x) error += std::abs(found(x, 30) - truth) / 150;
    EXPECT_LT(error, 0.2) << truth;
  }
}

TEST(SemiGlobalMatcher, RefusesWhatExceedsItsCapacities) {
  constexpr int kSide = SemiGlobalMatcher::kMaxSide;
  SemiGlobalMatcher matcher({}, 4 * kSide, 16);
  const auto runs = [&](int width, int height, int count) {
    const GreyImage image(width, height);
    return !matcher.step({image.view(), {}}, {image.view(), {}}, count).empty();
  };
  EXPECT_TRUE(runs(kSide, 4, 16));
  EXPECT_TRUE(runs(4, kSide, 16));
  EXPECT_FALSE(runs(kSide + 1, 1, 16));
  EXPECT_FALSE(runs(kSide, 5, 16));
  EXPECT_FALSE(runs(10, 10, 17));
  EXPECT_FALSE(runs(0, 0, 16));
}

int region_size(const Image<float>& image, int x, int y) {
  GreyImage seen(image.width(), image.height());
  std::vector<std::array<int, 2>> region{{x, y}};
  seen(x, y) = 1;
  for (std::size_t i = 0; i < region.size(); ++i) {
    const auto [u, v] = region[i];
    for (const auto& [p, q] : {std::array{u - 1, v}, {u + 1, v}, {u, v - 1}, {u, v + 1}}) {
      if (p < 0 || q < 0 || p == image.width() || q == image.height() || seen(p, q) != 0) continue;
      if (std::abs(image(p, q) - image(u, v)) > SpeckleFilter::kMaxStep) continue;
      seen(p, q) = 1;
      region.push_back({p, q});
    }
  }
  return static_cast<int>(region.size());
}

TEST(SpeckleFilter, RemovesTheRegionsThatAFloodFillFindsSmall) {
  Random random(2);
  Image<float> image(37, 23);
  for (int i = 0; i < 37 * 23; ++i)
    image.view().data[i] = random.uniform() < 0.1 ? kUnknownDisparity : static_cast<float>(random.uniform(0, 5));
  Image<float> filtered = image;
  SpeckleFilter(37, 37 * 23).step(filtered.view(), 9, 0);
  for (int y = 0; y < 23; ++y) {
    for (int x = 0; x < 37; ++x)
      ASSERT_EQ(filtered(x, y), region_size(image, x, y) < 9 ? kUnknownDisparity : image(x, y));
  }
}

TEST(SpeckleFilter, ClosesOnlyShortGapsInOneSurface) {
  constexpr float kNo = kUnknownDisparity;
  std::array<float, 12> row = {kNo, 4, kNo, 5, kNo, 9, kNo, kNo, kNo, 9, 9, kNo};
  SpeckleFilter(12, 12).step({row.data(), 12, 1, 12}, 0, 2);
  EXPECT_EQ(row, (std::array<float, 12>{kNo, 4, 4.5, 5, kNo, 9, kNo, kNo, kNo, 9, 9, kNo}));
}

}  // namespace
}  // namespace omnibody::test

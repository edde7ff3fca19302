#include "omnibody/features/sift.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gtest/gtest.h>

#include "omnibody/platform/error.hpp"
#include "omnibody/platform/random.hpp"
#include "sift_reference.hpp"
#include "support/simd_targets.hpp"

namespace omnibody {
namespace {

using Keypoints = std::vector<Keypoint>;

struct Blob {
  Vec2 centre;
  double sigma;
  double height;
};

/// The scene's point p appears at pixel warp * p.
GreyImage render(const std::vector<Blob>& blobs, int width, int height, const Mat2& warp = Mat2::Identity()) {
  const Mat2 unwarp = warp.inverse();
  Image<double> sum(width, height, 128);
  for (const Blob& blob : blobs) {
    const Eigen::Vector2i centre = (warp * blob.centre).cast<int>();
    const int reach = static_cast<int>(4 * blob.sigma * warp.norm());
    for (int y = std::max(centre.y() - reach, 0); y < std::min(centre.y() + reach, height); ++y) {
      for (int x = std::max(centre.x() - reach, 0); x < std::min(centre.x() + reach, width); ++x) {
        sum(x, y) +=
            blob.height * std::exp(-(unwarp * Vec2(x, y) - blob.centre).squaredNorm() / 2 / square(blob.sigma));
      }
    }
  }
  GreyImage image(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) image(x, y) = std::clamp(std::round(sum(x, y)), 0.0, 255.0);
  }
  return image;
}

std::vector<Blob> scatter(const Vec2& from, const Vec2& to) {
  Random random(7);
  std::vector<Blob> blobs(static_cast<std::size_t>((to - from).prod() / 30));
  for (Blob& blob : blobs) {
    blob = {{random.uniform(from.x(), to.x()), random.uniform(from.y(), to.y())},
            1.2 / random.uniform(0.2, 1),
            random.uniform(-70, 70)};
  }
  return blobs;
}

GreyImage texture(int width, int height) { return render(scatter({0, 0}, Vec2(width, height)), width, height); }

Keypoints detect(Sift& sift, const GreyImage& image, Rect region = {0, 0, 10000, 10000}) {
  const auto found = sift.detect(image.view(), region);
  return {found.begin(), found.end()};
}

const Keypoint* find(const Keypoints& keypoints, const Keypoint& wanted, float max_px, float max_scale_change) {
  const auto found = std::ranges::find_if(keypoints, [&](const Keypoint& keypoint) {
    return (keypoint.pixel - wanted.pixel).norm() <= max_px &&
           std::abs(keypoint.sigma / wanted.sigma - 1) <= max_scale_change;
  });
  return found == keypoints.end() ? nullptr : &*found;
}

Descriptor describe(const Sift& sift, const Keypoint& keypoint, const Mat2f& axes = Mat2f::Identity()) {
  Descriptor descriptor;
  sift.describe(keypoint, axes, descriptor);
  return descriptor;
}

std::uint64_t overflows(const Sift& sift, const char* name) {
  Counters counters;
  sift.report(counters);
  return counters.overflows.at(name);
}

TEST(Descriptor, DistanceIsExactOnEveryTarget) {
  test::for_each_simd_target([] {
    Random random(1);
    Descriptor a{};
    Descriptor b;
    b.fill(255);
    for (int round = 0; round < 20; ++round) {
      int expected = 0;
      for (std::size_t i = 0; i < a.size(); ++i) expected += square(a[i] - b[i]);
      EXPECT_EQ(squared_distance(a, b), expected);
      for (std::size_t i = 0; i < a.size(); ++i) a[i] = random.index(256), b[i] = random.index(256);
    }
  });
}

TEST(Sift, EveryTargetFindsTheReferencesKeypoints) {
  const GreyImage image = texture(203, 151);
  const Keypoints expected = test::ReferenceSift(image.view(), 3).detect({});
  ASSERT_GT(expected.size(), 200U);
  test::for_each_simd_target([&] {
    Sift sift({}, image.width(), image.height());
    const Keypoints found = detect(sift, image);
    // Rounding decides between nearly equal neighbours.
    const auto same = std::ranges::count_if(expected, [&](const Keypoint& keypoint) {
      const Keypoint* twin = find(found, keypoint, 0.1F * keypoint.sigma, 0.03F);
      return twin != nullptr && std::abs(twin->response - keypoint.response) < 0.05F;
    });
    EXPECT_GT(same, 0.95 * std::max(expected.size(), found.size()));
  });
}

TEST(Sift, EveryTargetGivesTheReferencesOrientationsAndDescriptors) {
  const GreyImage image = texture(131, 97);
  const test::ReferenceSift reference(image.view(), 3);
  const Mat2f axes = Eigen::Rotation2Df(0.7F) * Mat2f(Vec2f(1.25F, 0.8F).asDiagonal());
  Sift sift({}, image.width(), image.height());
  const Keypoints keypoints = detect(sift, image);
  ASSERT_GT(keypoints.size(), 80U);
  for (const Keypoint& keypoint : keypoints) {
    const Descriptor expected = reference.describe(keypoint, axes);
    const double angle = reference.orientation(keypoint);
    test::for_each_simd_target([&] {
      EXPECT_LT(squared_distance(describe(sift, keypoint, axes), expected), 32);
      EXPECT_TRUE(std::ranges::any_of(sift.orientations(keypoint), [&](float found) {
        return std::abs(std::remainder(found - angle, radians(360))) < radians(2);
      }));
    });
  }
}

TEST(Sift, FindsEachBlobsPositionAndScaleAndNothingElse) {
  const std::vector<Blob> blobs{{{30, 30}, 1.5, 100},
                                {{80.3, 30.6}, 2.5, -100},
                                {{130.5, 30.5}, 1.7, 90},
                                {{40.8, 90.2}, 3.8, -80},
                                {{120.4, 95.7}, 6, 120}};
  Sift sift({.min_contrast = 5}, 170, 140);
  const Keypoints found = detect(sift, render(blobs, 170, 140));
  EXPECT_LE(found.size(), blobs.size() + 1);  // One lies at the seam of two octaves.
  for (const Keypoint& keypoint : found) {
    EXPECT_TRUE(std::ranges::any_of(
        blobs, [&](const Blob& blob) { return (blob.centre.cast<float>() - keypoint.pixel).norm() < 0.5F; }));
  }
  for (const Blob& blob : blobs) {
    // A difference is named after the smaller of its two blurs.
    const auto sigma = static_cast<float>(blob.sigma / std::exp2(1.0 / 6));
    const Keypoint* keypoint = find(found, {blob.centre.cast<float>(), sigma}, 0.12F * sigma, 0.1F);
    ASSERT_NE(keypoint, nullptr) << blob.sigma;
    EXPECT_NEAR(keypoint->response, 0.115 * std::abs(blob.height), 0.02 * std::abs(blob.height));
  }
}

TEST(Sift, RegionsShareOutTheWholeImagesKeypoints) {
  const GreyImage image = texture(451, 330);
  Sift whole({}, image.width(), image.height());
  const Keypoints expected = detect(whole, image);
  test::for_each_simd_target([&] {
    Sift sift({}, image.width(), image.height());
    std::size_t count = 0;
    for (int tile = 0; tile < 15; ++tile) {
      for (const Keypoint& keypoint : detect(sift, image, {tile % 5 * 101 - 9, tile / 5 * 115 - 4, 101, 115})) {
        ++count;
        const Keypoint* twin = find(expected, keypoint, 0, 0);
        ASSERT_NE(twin, nullptr);
        EXPECT_LT(squared_distance(describe(sift, keypoint), describe(whole, *twin)), 32);
      }
    }
    EXPECT_EQ(count, expected.size());
  });
}

TEST(Sift, AxesUndoAStretch) {
  const Mat2 warp = Eigen::Rotation2Dd(0.2) * Mat2(Vec2(1.3, 1 / 1.3).asDiagonal());
  const auto blobs = scatter({-40, -80}, {260, 280});
  Sift plain({.min_contrast = 2}, 200, 200);
  Sift stretched({.min_contrast = 2}, 200, 200);
  const Keypoints originals = detect(plain, render(blobs, 200, 200), {20, 20, 160, 160});
  const Keypoints copies = detect(stretched, render(blobs, 200, 200, warp), {20, 20, 160, 160});

  std::vector<Descriptor> known;
  for (const Keypoint& original : originals) known.push_back(describe(plain, original));

  int pairs = 0;
  int recognised = 0;
  double with_axes = 0;
  double without = 0;
  for (const Keypoint& original : originals) {
    const Keypoint* copy = find(copies, {warp.cast<float>() * original.pixel, original.sigma}, 1, 0.2F);
    if (copy == nullptr) continue;
    const Descriptor descriptor = describe(stretched, *copy, warp.cast<float>());
    const int distance = squared_distance(describe(plain, original), descriptor);
    ++pairs;
    const auto distance_to = [&](const Descriptor& other) { return squared_distance(other, descriptor); };
    const auto nearest = std::ranges::min_element(known, {}, distance_to) - known.begin();
    recognised += (originals[nearest].pixel - original.pixel).norm() < original.sigma;
    with_axes += distance;
    without += squared_distance(describe(plain, original), describe(stretched, *copy));
  }
  ASSERT_GT(pairs, 50);
  EXPECT_GT(recognised, 0.95 * pairs);
  EXPECT_LT(with_axes, without / 4);
}

TEST(Sift, FeaturesTurnWithTheImage) {
  constexpr int kSize = 129;
  const GreyImage image = texture(kSize, kSize);
  GreyImage turned(kSize, kSize);
  for (int i = 0; i < kSize * kSize; ++i) turned(kSize - 1 - i / kSize, i % kSize) = image(i % kSize, i / kSize);
  Sift sift({}, kSize, kSize);
  std::vector<SiftFeature> before(50);
  std::vector<SiftFeature> storage(2000);
  ASSERT_EQ(sift.extract(image.view(), before).size(), before.size());
  const auto after = sift.extract(turned.view(), storage);
  ASSERT_LT(after.size(), storage.size());
  EXPECT_TRUE(std::ranges::is_sorted(after, std::greater(), [](const auto& f) { return f.keypoint.response; }));

  for (const SiftFeature& feature : before) {
    const SiftFeature match = std::ranges::min(
        after, {}, [&](const SiftFeature& other) { return squared_distance(feature.descriptor, other.descriptor); });
    const Vec2f pixel(kSize - 1 - feature.keypoint.pixel.y(), feature.keypoint.pixel.x());
    EXPECT_LT((match.keypoint.pixel - pixel).norm(), 0.5);
    EXPECT_NEAR(std::remainder(match.angle_rad - feature.angle_rad, radians(360)), radians(90), radians(5));
  }
}

TEST(Sift, KeepsTheStrongestAndCountsTheRest) {
  const GreyImage image = texture(160, 120);
  Sift roomy({}, 160, 120);
  Keypoints all = detect(roomy, image);
  std::ranges::sort(all, std::greater(), &Keypoint::response);
  const int count = static_cast<int>(all.size());
  for (const int capacity : {1, 20, count - 1, count}) {
    Sift sift({.max_keypoints = capacity}, 160, 120);
    const Keypoints kept = detect(sift, image);
    ASSERT_EQ(std::ssize(kept), capacity);
    for (int i = 0; i < capacity; ++i) EXPECT_NE(find(kept, all[i], 0, 0), nullptr);
    EXPECT_EQ(overflows(sift, "sift_keypoints"), static_cast<std::uint64_t>(count - capacity));
  }
}

TEST(Sift, FlatImagesAndEmptyRegionsHaveNoKeypoints) {
  Sift sift({.min_contrast = 0}, 90, 70);
  for (const int grey : {0, 77, 255}) EXPECT_TRUE(detect(sift, GreyImage(90, 70, grey)).empty());
  EXPECT_EQ(describe(sift, {Vec2f(40, 30), 1, 0, 0, 1}), Descriptor{});
  EXPECT_TRUE(detect(sift, GreyImage()).empty());
  const GreyImage image = texture(90, 70);
  for (const Rect region : {Rect{10, 10, 0, 20}, Rect{90, 0, 20, 20}, Rect{-30, -30, 20, 20}, Rect{50, 50, -9, -9}}) {
    EXPECT_TRUE(detect(sift, image, region).empty());
  }
  EXPECT_TRUE(sift.extract(image.view(), {}).empty());
}

TEST(Sift, TinyImagesGiveTheSameInTightAndInUsedMemory) {
  test::for_each_simd_target([] {
    Sift used({.octaves = 6}, 100, 100);
    detect(used, texture(100, 100));
    for (const int width : {1, 6, 7, 13, 31, 32, 33, 96}) {
      for (const int height : {1, 7, 14, 40}) {
        const GreyImage image = texture(width, height);
        Sift tight({.octaves = 6}, width, height);
        const Keypoints found = detect(tight, image);
        ASSERT_EQ(detect(used, image).size(), found.size());
        for (const Keypoint& keypoint : found) EXPECT_EQ(describe(tight, keypoint), describe(used, keypoint));
      }
    }
  });
}

TEST(Sift, WildAxesReadOnlyTheImage) {
  Sift sift({}, 64, 64);
  const Keypoints found = detect(sift, texture(64, 64));
  ASSERT_FALSE(found.empty());
  test::for_each_simd_target([&] {
    EXPECT_NE(describe(sift, found[0], Vec2f(1e20F, 1e-20F).asDiagonal()), Descriptor{});
    EXPECT_EQ(describe(sift, found[0], Mat2f::Constant(std::numeric_limits<float>::quiet_NaN())), Descriptor{});
  });
}

TEST(Sift, CropsAndCountsAnOversizedImage) {
  Sift sift({}, 60, 50);
  const Keypoints found = detect(sift, texture(120, 100));
  EXPECT_FALSE(found.empty());
  for (const Keypoint& keypoint : found) EXPECT_TRUE(keypoint.pixel.x() < 60 && keypoint.pixel.y() < 50);
  EXPECT_EQ(overflows(sift, "sift_image_size"), 1U);
}

TEST(Sift, RefusesAnImpossibleConfiguration) {
  EXPECT_THROW(Sift({.octaves = 7}, 64, 64), InputError);
  EXPECT_THROW(Sift({.max_keypoints = 0}, 64, 64), InputError);
  EXPECT_THROW(Sift({}, 0, 64), InputError);
}

}  // namespace
}  // namespace omnibody

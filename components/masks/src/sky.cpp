#include "omnibody/masks/sky.hpp"

#include <algorithm>
#include <cstdlib>

#include "omnibody/stereo/depth_estimator.hpp"

namespace omnibody {
namespace {

constexpr int kMaxStep = 4;  // Grey levels between neighbours.
constexpr int kMinGrey = 100;
constexpr float kMinElevation = 0.01F;
/// A matching window lends an edge's range to the sky beside it, for about this many pixels.
constexpr int kFringe = 3;

// Passing states of a pixel that looks like sky.
constexpr std::uint8_t kBlank = 10;   // It has no range.
constexpr std::uint8_t kRanged = 11;  // It has one.
constexpr std::uint8_t kReached = 12;

bool smooth(GreyView grey, int x, int y) {
  const int here = grey(x, y);
  const auto near = [&](int u, int v) {
    return std::abs(grey(std::clamp(u, 0, grey.width - 1), std::clamp(v, 0, grey.height - 1)) - here) <= kMaxStep;
  };
  return here >= kMinGrey && near(x - 1, y) && near(x + 1, y) && near(x, y - 1) && near(x, y + 1);
}

void take_fringe(ImageView<std::uint8_t> verdicts) {
  for (int y = 1; y + 1 < verdicts.height; ++y) {
    for (int x = 1; x + 1 < verdicts.width; ++x) {
      if (verdicts(x, y) != kRanged && verdicts(x, y) != kBlank) continue;
      if (verdicts(x - 1, y) == kOpenSky || verdicts(x + 1, y) == kOpenSky || verdicts(x, y - 1) == kOpenSky ||
          verdicts(x, y + 1) == kOpenSky) {
        verdicts(x, y) = kReached;
      }
    }
  }
  for (int y = 0; y < verdicts.height; ++y)
    std::replace(verdicts.row(y), verdicts.row(y) + verdicts.width, kReached, std::uint8_t{kOpenSky});
}

}  // namespace

void judge_ranges(const ViewScene& scene, GreyView grey, ImageView<const Label> labels,
                  ImageView<std::uint8_t> verdicts) noexcept {
  const Vec3f up = scene.ground.up.cast<float>();
  for (int y = 0; y < grey.height; ++y) {
    std::uint8_t* row = verdicts.row(y);
    for (int x = 0; x < grey.width; ++x) {
      const Surface& surface = scene.surfaces(x, y);
      const Vec3f& ray = scene.view->rays(x, y);
      const Label label = labels.empty() ? Label::kUnknown : labels(x, y);
      row[x] = kAsMeasured;
      if (surface.blind()) continue;
      if (up.dot(ray) < kMinElevation) {
        if (surface.known() &&
            2 * surface.inverse_range < scene.ground.min_inverse_range(Vec3::Zero(), ray.cast<double>()))
          row[x] = kNotTheWorld;
      } else if (label != Label::kBuilding && smooth(grey, x, y)) {
        const bool from_above = y == 0 || verdicts(x, y - 1) == kOpenSky || scene.surfaces(x, y - 1).blind();
        row[x] = surface.inverse_range > 0            ? kRanged
                 : from_above || label == Label::kSky ? std::uint8_t{kOpenSky}
                                                      : kBlank;
      }
    }
    for (int x = 1; x < grey.width; ++x) {
      if (row[x] == kBlank && row[x - 1] == kOpenSky) row[x] = kOpenSky;
    }
    for (int x = grey.width - 2; x >= 0; --x) {
      if (row[x] == kBlank && row[x + 1] == kOpenSky) row[x] = kOpenSky;
    }
  }
  for (int step = 0; step < kFringe; ++step) take_fringe(verdicts);
  for (int y = 0; y < grey.height; ++y)
    std::replace_if(
        verdicts.row(y), verdicts.row(y) + grey.width, [](std::uint8_t v) { return v >= kBlank; }, kAsMeasured);
}

}  // namespace omnibody

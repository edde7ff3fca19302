#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "omnibody/geometry/depth_image.hpp"

namespace omnibody::test {

struct Box {
  std::array<double, 3> low;
  std::array<double, 3> high;
  Label label = Label::kUnknown;
  std::uint8_t mover = 0;
};

/// Exact views of boxes under an open sky. y is down.
struct BoxCamera {
  SphereGrid grid{160, 100, -0.8F, -0.4F, 0.01F, 0.01F};
  Image<float> range{160, 100};
  Image<float> sigma{160, 100, 0.02F};
  GreyImage grey{160, 100};
  Image<Label> label{160, 100};
  GreyImage mover{160, 100};

  DepthImage look(const std::vector<Box>& boxes, const Pose& pose = {}) {
    for (int y = 0; y < grid.height; ++y)
      for (int x = 0; x < grid.width; ++x) {
        const Vec3 ray = pose.rotation * grid.ray(Vec2f(x, y)).cast<double>();
        range(x, y) = std::numeric_limits<float>::infinity();
        label(x, y) = Label::kUnknown;
        mover(x, y) = 0;
        for (const Box& box : boxes) {
          const auto hit = static_cast<float>(range_to(box, pose.translation.data(), ray.data()));
          if (hit >= range(x, y)) continue;
          range(x, y) = hit;
          label(x, y) = box.label;
          grey(x, y) = static_cast<std::uint8_t>(20 * static_cast<int>(box.label));
          mover(x, y) = box.mover;
        }
      }
    return {grid, pose, range.view(), sigma.view(), grey.view(), label.view(), mover.view()};
  }

  static double range_to(const Box& box, const double* origin, const double* ray) {
    double enter = 0;
    double leave = std::numeric_limits<double>::infinity();
    for (int axis = 0; axis < 3; ++axis) {
      const double a = (box.low[axis] - origin[axis]) / ray[axis];
      const double b = (box.high[axis] - origin[axis]) / ray[axis];
      enter = std::max(enter, std::min(a, b));
      leave = std::min(leave, std::max(a, b));
    }
    return enter < leave ? enter : std::numeric_limits<double>::infinity();
  }
};

}  // namespace omnibody::test

#pragma once

#include <array>
#include <cstdint>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/time.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// The images of one trigger.
struct FrameSet {
  std::int64_t index = 0;  ///< Counts the source's sets from 0; a dropped set leaves a gap.
  Nanoseconds stamp_ns = 0;
  std::array<GreyView, kMaxCameras> images;  ///< Empty where a camera gave none.
};

}  // namespace omnibody

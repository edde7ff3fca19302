#pragma once

#include <string>
#include <vector>

#include "layouts.hpp"
#include "omnibody/platform/time.hpp"

namespace omnibody {

/// The image files of a recording, as frame sets in rising time.
struct FrameIndex {
  struct Set {
    Nanoseconds stamp_ns = 0;
    std::vector<std::string> files;  ///< For each camera; empty where it has no image.
  };

  std::vector<Path> folders;  ///< For each camera.
  std::vector<Set> sets;
};

/// Pairs the images of some of a layout's cameras by time or by frame number. Throws InputError.
FrameIndex index_frames(const Layout& layout, const std::vector<int>& cameras, std::vector<std::string>& warnings);

}  // namespace omnibody

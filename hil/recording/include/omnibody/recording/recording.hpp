#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "omnibody/platform/image.hpp"
#include "omnibody/platform/time.hpp"
#include "omnibody/rig/rig.hpp"

namespace omnibody {

/// A drive as numbered frame sets, in rising time. Images are decoded, or rendered, when asked for.
class Recording {
 public:
  virtual ~Recording() = default;

  virtual const Rig& rig() const = 0;
  virtual std::size_t size() const = 0;
  virtual Nanoseconds stamp_ns(std::size_t set) const = 0;

  /// Fills `image`, which has the camera's size. Where that camera has no usable image in the set, returns why.
  virtual std::optional<std::string> read(std::size_t set, int camera, ImageView<std::uint8_t> image) = 0;

  /// What was odd, but not fatal, at opening.
  virtual std::vector<std::string> warnings() const { return {}; }
};

}  // namespace omnibody

#pragma once

#include <cassert>

#include "omnibody/platform/image.hpp"

namespace omnibody {

/// An image's memory in another shape, which must not have more pixels: one buffer serves views of many sizes.
template <typename Pixel>
ImageView<Pixel> reshape(Image<Pixel>& image, int width, int height) noexcept {
  assert(width * height <= image.width() * image.height());
  return {image.view().data, width, height, width};
}

}  // namespace omnibody

#pragma once

#include <algorithm>
#include <cstdint>

#include "omnibody/masks/view_geometry.hpp"
#include "omnibody/platform/fixed_vector.hpp"
#include "omnibody/platform/reshape.hpp"
#include "omnibody/platform/time.hpp"

namespace omnibody {

/// A copy of an image of any shape up to a number of pixels.
class ImageCopy {
 public:
  explicit ImageCopy(int max_pixels) : pixels_(max_pixels, 1) {}

  /// The pixels are left for the caller to fill.
  ImageView<std::uint8_t> resize(int width, int height, int level) noexcept {
    width_ = width;
    height_ = height;
    level_ = level;
    return reshape(pixels_, width, height);
  }
  void assign(const ReducedView& image) noexcept {
    const ImageView<std::uint8_t> copy = resize(image.pixels.width, image.pixels.height, image.level);
    for (int y = 0; y < copy.height; ++y) std::copy_n(image.pixels.row(y), copy.width, copy.row(y));
  }
  ReducedView view() const noexcept { return {{pixels_.view().data, width_, height_, width_}, level_}; }

 private:
  GreyImage pixels_;
  int width_ = 0;
  int height_ = 0;
  int level_ = 0;
};

/// One camera's reduced image of one set.
struct Shot {
  explicit Shot(int max_pixels) : image(max_pixels) {}

  int camera = -1;  ///< Negative for no image.
  std::int64_t index = 0;
  Nanoseconds stamp_ns = 0;
  Pose T_world_body;
  ImageCopy image;
};

/// From the frame lane to the dense lane: all that one update needs, in the world frame.
struct DenseRequest {
  DenseRequest(int max_pixels, int max_mask_pixels, std::size_t max_movers, std::size_t max_seeds)
      : first(max_pixels),
        second(max_pixels),
        earlier(max_pixels),
        first_open(max_mask_pixels),
        second_open(max_mask_pixels),
        movers(max_movers),
        seeds(max_seeds) {}

  Shot first;
  Shot second;   ///< For depth: another camera in the same set, or the same camera in an earlier one.
  Shot earlier;  ///< For the flow.
  ImageCopy first_open, second_open;
  Ground ground;
  FixedVector<Mover> movers;
  FixedVector<Seed> seeds;
};

}  // namespace omnibody

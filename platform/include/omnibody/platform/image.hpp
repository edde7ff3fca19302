#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

namespace omnibody {

/// Whole pixels from (x, y) up to, but not including, (x + width, y + height).
struct Rect {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;
};

/// Someone else's pixels. The centre of the first one is at (0, 0).
template <typename Pixel>
struct ImageView {
  Pixel* data = nullptr;
  int width = 0;
  int height = 0;
  std::ptrdiff_t stride = 0;  ///< In pixels.

  bool empty() const noexcept { return data == nullptr; }
  Pixel* row(int y) const noexcept { return data + y * stride; }
  Pixel& operator()(int x, int y) const noexcept { return row(y)[x]; }
  operator ImageView<const Pixel>() const noexcept requires(!std::is_const_v<Pixel>) {
    return {data, width, height, stride};
  }
};

/// Pixels whose memory is taken and touched once.
template <typename Pixel>
class Image {
 public:
  Image() = default;
  Image(int width, int height, Pixel value = {})
      : pixels_(static_cast<std::size_t>(width) * height, value), width_(width), height_(height) {}

  int width() const noexcept { return width_; }
  int height() const noexcept { return height_; }
  bool empty() const noexcept { return pixels_.empty(); }
  ImageView<Pixel> view() noexcept { return {empty() ? nullptr : pixels_.data(), width_, height_, width_}; }
  ImageView<const Pixel> view() const noexcept { return {empty() ? nullptr : pixels_.data(), width_, height_, width_}; }
  Pixel& operator()(int x, int y) noexcept { return pixels_[static_cast<std::size_t>(y) * width_ + x]; }
  const Pixel& operator()(int x, int y) const noexcept { return pixels_[static_cast<std::size_t>(y) * width_ + x]; }

 private:
  std::vector<Pixel> pixels_;
  int width_ = 0;
  int height_ = 0;
};

using GreyImage = Image<std::uint8_t>;
using GreyView = ImageView<const std::uint8_t>;

}  // namespace omnibody

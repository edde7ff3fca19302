#pragma once

#include <vector>

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "omnibody/features/pyramid.hpp"
#include "omnibody/geometry/algebra.hpp"
#include "omnibody/platform/random.hpp"

namespace omnibody::test {

inline GreyView view_of(const cv::Mat& image) {
  return {image.data, image.cols, image.rows, static_cast<std::ptrdiff_t>(image.step)};
}

inline Pyramid pyramid_of(const cv::Mat& image, int levels = 4) {
  Pyramid pyramid(image.cols, image.rows, levels);
  pyramid.build(view_of(image));
  return pyramid;
}

inline Mat2f matrix(float xx, float xy, float yx, float yy) { return (Mat2f() << xx, xy, yx, yy).finished(); }

/// Takes a point of the first view to the second.
struct Warp {
  Mat2f linear = Mat2f::Identity();
  Vec2f shift = Vec2f::Zero();

  static Warp about(const Vec2f& pivot, const Mat2f& linear, const Vec2f& shift) {
    return {linear, pivot - linear * pivot + shift};
  }
  Vec2f operator()(const Vec2f& point) const { return linear * point + shift; }
  cv::Matx23d affine() const { return {linear(0, 0), linear(0, 1), shift.x(), linear(1, 0), linear(1, 1), shift.y()}; }
};

/// A wall of overlapping boxes, drawn finer than the pixels. Each view has its own lens blur and noise, as a camera's
/// has.
class Wall {
 public:
  Wall(int width, int height) : size_(width, height), fine_(size_ * (2 * kFine), CV_8U, cv::Scalar(110)) {
    Random random(1);
    for (const double side : {80.0, 30.0, 12.0}) {
      for (int i = 0; i < 6 * width * height / (side * side); ++i) {
        const cv::Rect2d box(random.uniform(0, fine_.cols), random.uniform(0, fine_.rows),
                             kFine * side * random.uniform(0.3, 1), kFine * side * random.uniform(0.3, 1));
        cv::rectangle(fine_, cv::Rect(box), cv::Scalar(random.uniform(30, 190)), cv::FILLED);
      }
    }
  }

  cv::Mat view(const Warp& warp = {}, double gain = 1, double offset = 0) {
    // The wall reaches half an image beyond each side of the first view.
    const Vec2f corner = -0.5F * Vec2f(size_.width, size_.height);
    cv::Mat large;
    cv::warpAffine(fine_, large, Warp{warp.linear, kFine * warp(corner)}.affine(), size_ * kFine);
    cv::GaussianBlur(large, large, {}, 0.6 * kFine);
    cv::Mat image(size_, CV_8U);
    for (int y = 0; y < image.rows; ++y) {
      for (int x = 0; x < image.cols; ++x) {
        const double grey = gain * large.at<uchar>(kFine * y, kFine * x) + offset + noise_.normal();
        image.at<uchar>(y, x) = cv::saturate_cast<uchar>(grey);
      }
    }
    return image;
  }

 private:
  static constexpr int kFine = 3;
  cv::Size size_;
  cv::Mat fine_;
  Random noise_{2};
};

/// The strongest corners whose warped place is at least `margin` inside the image, as they are themselves.
inline std::vector<Vec2f> corners_of(const cv::Mat& image, int count, const Warp& warp = {}, int margin = 14) {
  cv::Mat inside = cv::Mat::zeros(image.size(), CV_8U);
  inside(cv::Rect(margin, margin, image.cols - 2 * margin, image.rows - 2 * margin)) = 255;
  cv::Mat stays;
  cv::warpAffine(inside, stays, warp.affine(), image.size(), cv::INTER_NEAREST | cv::WARP_INVERSE_MAP);
  std::vector<cv::Point2f> found;
  cv::goodFeaturesToTrack(image, found, count, 0.001, 5, inside & stays);
  std::vector<Vec2f> corners;
  for (const cv::Point2f& corner : found) corners.emplace_back(corner.x, corner.y);
  return corners;
}

/// Distances from the truth, in pixels. A lost point counts as infinitely far.
class Errors {
 public:
  void add(const Vec2f& found, const Vec2f& truth) { errors_.push_back((found - truth).norm()); }
  void add_lost() { errors_.push_back(INFINITY); }

  double share_within(float limit) const {
    const auto count = std::ranges::count_if(errors_, [&](float error) { return error < limit; });
    return static_cast<double>(count) / static_cast<double>(errors_.size());
  }
  float median() {
    std::ranges::sort(errors_);
    return errors_.at(errors_.size() / 2);
  }

 private:
  std::vector<float> errors_;
};

}  // namespace omnibody::test

#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <memory>
#include <string>

#include "omnibody/platform/counter.hpp"
#include "omnibody/platform/image.hpp"
#include "omnibody/platform/keys.hpp"
#include "omnibody/semantics/class_map.hpp"

namespace omnibody {

/// Red, green and blue.
using RgbView = ImageView<const std::array<std::uint8_t, 3>>;

/// Runs an ONNX segmentation model, 1 x colours x height x width in and 1 x classes x rows x columns out, through
/// OpenCV on the calling thread. OpenCV's thread count is global, so this turns its threads off for the whole program.
/// Its allocations are charged to Account::kLibraries.
class SegmentationNetwork {
 public:
  struct Config {
    std::string model;    ///< Empty for the built-in one.
    std::string classes;  ///< A label's name for each output channel; empty when they are in Label's order.
    std::string output = "scores";
    std::string mean = "123.675,116.28,103.53";
    std::string deviation = "58.395,57.12,57.375";
    bool bgr = false;
    int input_width = 0;
    int input_height = 0;
    int max_pixels = 52'000;

    void declare(Keys keys);
  };

  struct InputSize {
    int width = 0;
    int height = 0;
    double scale = 0;  ///< Pixels per unit of the scene that was fitted.
  };

  /// False in a build without weights.
  static bool has_built_in_model() noexcept;

  /// Throws InputError for a bad value or an unreadable file.
  explicit SegmentationNetwork(const Config& config);
  ~SegmentationNetwork();

  /// The input that shows a scene of this extent, in any unit, as large as the configuration and `max_scale` allow.
  InputSize fit(double width, double height, double max_scale = std::numeric_limits<double>::max()) const noexcept;

  /// Start-up: loads the model for views of this size, once for each size, and makes room for one answer.
  /// Throws InputError where the model is damaged, or does not suit the size or the configuration.
  ClassMap prepare(int width, int height);

  /// Fills a map that prepare() made for this size. False, and counted, for any other or if OpenCV fails.
  bool run(GreyView view, ClassMap& answer) noexcept;
  bool run(RgbView view, ClassMap& answer) noexcept;

  void report(Counters& counters) const;

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace omnibody

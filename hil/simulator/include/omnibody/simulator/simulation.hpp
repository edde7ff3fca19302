#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "omnibody/platform/label.hpp"
#include "omnibody/recording/recording.hpp"

namespace omnibody {

struct ScenarioInfo {
  std::string_view name;
  std::string_view description;
  double seconds = 0;  ///< The default length.
};

std::vector<ScenarioInfo> scenarios();

/// An 80-degree lens behind the windscreen and 185-degree fisheyes in the grille, at the left and at the right, each
/// 1920x1200. The body has x forward, y left and z up, from the ground under the rear axle.
Rig paper_rig();

struct SimulationOptions {
  std::string scenario;
  std::uint64_t seed = 1;
  std::optional<Rig> rig = std::nullopt;     ///< paper_rig() by default.
  double scale = 1;                          ///< Of the image size.
  std::optional<int> frames = std::nullopt;  ///< The scenario's own length by default.
  double rate_hz = 25;
  double noise = 1.5;  ///< Standard deviation, in grey levels.
};

/// A mover at one instant, in the world.
struct TruthObject {
  static constexpr int kMinPixels = 200;
  static constexpr double kMinUnhiddenShare = 0.3;
  static constexpr double kMemorySeconds = 2;

  int id = 0;
  Label label = Label::kUnknown;
  Vec3 centre = Vec3::Zero();
  Vec3 velocity = Vec3::Zero();
  Vec3 size = Vec3::Zero();  ///< Length, width, height.
  Mat3 R_world_object = Mat3::Identity();
  int pixels = 0;  ///< In the camera that sees most of it.
  /// One camera sees kMinPixels of it, and kMinUnhiddenShare of what it would see with nothing in the way; and it has
  /// moved within kMemorySeconds.
  bool visible = false;
};

/// What the ray through a pixel's centre meets. The defaults stand for pixels outside the lens circle.
struct TruthPixel {
  static constexpr int kStatic = -1;
  static constexpr int kOwnVehicle = -2;

  float range = std::numeric_limits<float>::infinity();  ///< Along the ray; infinite for the sky.
  int mover = kStatic;                                   ///< Otherwise a TruthObject's id.
  Label label = Label::kUnknown;
};

/// A seeded drive through a town, rendered on demand. The world is the body at the first set. Every member may be
/// called from several threads and in any order; memory does not grow with the length of the drive.
class Simulation : public Recording {
 public:
  /// Throws InputError for an unknown scenario or an option out of range.
  explicit Simulation(const SimulationOptions& options);
  ~Simulation() override;

  const Rig& rig() const override;
  std::size_t size() const override;
  Nanoseconds stamp_ns(std::size_t set) const override;
  std::optional<std::string> read(std::size_t set, int camera, ImageView<std::uint8_t> image) override;

  Pose T_world_body(std::size_t set) const;
  /// The movers within 100 m, by rising id.
  std::vector<TruthObject> objects(std::size_t set) const;
  Image<TruthPixel> truth_image(std::size_t set, int camera) const;
  /// World points about 0.15 m apart on the static surfaces that a camera saw from within 30 m. Takes seconds.
  std::vector<Vec3f> surface() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

enum class TruthSurface { kLeaveOut, kWrite };

/// Writes trajectory.tum, objects.csv and, if asked, surface.ply into `directory`/truth.
void write_truth(const Simulation& simulation, const std::filesystem::path& directory,
                 TruthSurface surface = TruthSurface::kLeaveOut);

/// Writes the native layout: rig.yaml, a folder of PNG images for each camera, and all of truth/.
/// `progress` is told how many sets are done.
void write_recording(Simulation& simulation, const std::filesystem::path& directory,
                     const std::function<void(std::size_t)>& progress = {});

}  // namespace omnibody

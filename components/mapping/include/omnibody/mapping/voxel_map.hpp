#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "omnibody/geometry/depth_image.hpp"
#include "omnibody/mapping/map_store.hpp"
#include "omnibody/platform/counter.hpp"
#include "omnibody/platform/keys.hpp"

namespace omnibody {

/// What a number in DepthImage::mover stands for.
struct MoverInView {
  std::uint8_t number = 0;
  std::uint64_t id = 0;
  Pose T_world_object;       ///< From the centre of its box: x along its length, z up.
  Vec3 size = Vec3::Zero();  ///< Length, width, height.
};

/// Voxels exist only near surfaces, so open space far from any is unknown.
enum class Occupancy : std::uint8_t { kUnknown, kFree, kOccupied };

struct RayHit {
  Vec3 point = Vec3::Zero();  ///< Where the ray enters the first occupied voxel.
  Label label = Label::kUnknown;
};

/// The static world as a truncated signed distance field with grey values and labels, in a fixed pool of blocks;
/// and a small field for each mover. Use it from one thread. Queries see the blocks that are in memory.
class VoxelMap {
 public:
  struct Config {
    double voxel_m = 0.2;
    double max_range_m = 28;
    float min_weight = 0.25F;
    int blocks = 6000;
    int movers = 8;
    bool crf = true;

    void declare(Keys keys) {
      keys.add("voxel_m", voxel_m, 0.02, 2, "The side of a voxel.");
      keys.add("max_range_m", max_range_m, 1, 200, "Nothing farther from the camera is mapped. At most 400 voxels.");
      keys.add("min_weight", min_weight, 0.01, 4, "The evidence that a surface needs. A view without noise gives 1.");
      keys.add("blocks", blocks, 64, 4'000'000, "Blocks of 8x8x8 voxels in memory, 5 kB each. The rest are on disk.");
      keys.add("movers", movers, 0, 255, "Movers whose shape can be built at once, 0.7 MB each.");
      keys.add("crf", crf, "Smooth the map's labels over position, normal and grey value.");
    }
    VoxelScale scale() const noexcept;
  };

  /// Without a store, blocks that leave the pool are forgotten and movers get no shape. `store` must outlive `finish`.
  /// Throws InputError for a range of too many voxels.
  explicit VoxelMap(const Config& config, MapStore* store = nullptr, StorePace pace = StorePace::kWait);
  ~VoxelMap();

  /// Fuses a view of any size. A mover's pixels go into its own field if `movers` names it, and never into the world.
  void fuse(const DepthImage& view, std::span<const MoverInView> movers = {}) noexcept;

  /// Smooths and saves all that has changed, and waits for the store. Only queries may follow.
  void finish() noexcept;

  Occupancy occupancy(const Vec3& point) const noexcept;
  Label label(const Vec3& point) const noexcept;
  /// Follows the segment, for kMaxRayVoxels at most. Equal ends test that one point.
  std::optional<RayHit> cast_ray(const Vec3& from, const Vec3& to) const noexcept;
  static constexpr int kMaxRayVoxels = 8192;

  std::size_t blocks_in_memory() const noexcept;
  void report(Counters& counters) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace omnibody

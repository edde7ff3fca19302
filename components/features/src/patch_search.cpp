#include "omnibody/features/patch_search.hpp"

#include <algorithm>

#include "patch_grid.hpp"

namespace omnibody {

void correlate_along(const Pyramid& from, const PatchPose& source, const Pyramid& to, int level,
                     std::span<const Vec2f> positions, std::span<float> scores) noexcept {
  static_assert(sizeof(Vec2f) == 2 * sizeof(float));
  const int source_level = level_for(from, source.axes);
  const GreyView source_image = from.level(source_level);
  const kernels::Grid grid = grid_on(source_level, source.centre, source.axes);
  const bool usable =
      usable_axes(source.axes) && on_image(source_image, grid, kernels::kBlockSide) && !to.level(level).empty();
  const std::size_t count = usable ? std::min(positions.size(), scores.size()) : 0;
  std::ranges::fill(scores.subspan(count), -1.0F);
  if (count == 0) return;

  float pattern[kernels::grid_capacity(kernels::kBlockSide)];
  kernels::sample_grid(source_image, grid, kernels::kBlockSide, pattern);
  kernels::correlate_blocks(to.level(level), pattern, positions.front().data(), level_scale(level), count,
                            scores.data());
}

}  // namespace omnibody

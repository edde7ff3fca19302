#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "surroundings.hpp"

namespace omnibody {

/// The voxel CRF of Yang et al., over the voxels that lie on the surface. With positions p, normals n, grey values c
/// and the share P of a label among a voxel's votes, the energy is
///   E(x) = sum_i -log P_i(x_i) + sum_{i<j} [x_i != x_j] k_ij,
///   k_ij = w1 g(p_i - p_j; tp) + w2 g(p_i - p_j; tpn) g(n_i - n_j; tn) + w3 g(p_i - p_j; tpa) g(c_i - c_j; tc),
/// where g(d; t) = exp(-|d|^2 / 2 t^2). Mean field gives Q_i(l) ~ P_i(l) exp(sum_j k_ij Q_j(l)).
/// It is solved a block at a time, with the kernels cut off after two voxels and the labels around the block held.
class LabelCrf {
 public:
  explicit LabelCrf(std::uint16_t min_weight);

  /// Rewrites `voxels.label`. `find(GridIndex)` gives a block, or null.
  template <typename Find>
  void smooth(const GridIndex& index, VoxelBlock& voxels, Find&& find) noexcept {
    voxels.label = voxels.first;
    if (voxels.first == VoxelBlock::kUnlabelled) return;
    around_.gather(index, min_weight_, find);
    if (find_sites()) solve(voxels);
    spread(voxels);
  }

 private:
  static constexpr int kReach = 2;
  using Around = Surroundings<kReach + 1>;  // One more for the normals.
  using Belief = std::array<float, kLabelNames.size()>;

  struct Site {
    int at = 0;      // In the surroundings.
    int place = -1;  // In the block; negative outside it.
    std::array<float, 3> normal{};
    Belief belief{};
    Belief prior{};
    int first_link = 0;
    int end_link = 0;
  };
  struct Link {
    int site = 0;
    float strength = 0;
  };
  /// A neighbour's place, and the three kernels' factors for its distance.
  struct Offset {
    int step = 0;
    float smooth = 0;
    float normal = 0;
    float grey = 0;
  };

  void solve(const VoxelBlock& voxels) noexcept;
  void spread(VoxelBlock& voxels) const noexcept;
  bool is_on_surface(int at) const noexcept;
  bool find_sites() noexcept;
  void describe(Site& site, const VoxelBlock& voxels) const noexcept;
  bool link(Site& site) noexcept;
  void update(Site& site) const noexcept;

  std::uint16_t min_weight_;
  Around around_{};
  std::array<std::int16_t, Around::kVoxels> site_at_{};  // Negative for none.
  std::vector<Site> sites_;
  int site_count_ = 0;
  std::vector<Link> links_;
  int link_count_ = 0;
  std::vector<Offset> offsets_;
  std::array<float, 256> grey_likeness_{};
  std::array<float, 256> normal_likeness_{};  // By 1 - n_i.n_j, from 0 to 2.
};

}  // namespace omnibody

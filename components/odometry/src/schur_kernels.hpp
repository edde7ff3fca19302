#pragma once

#include "landmark_packs.hpp"

namespace omnibody {

/// A keyframe in single precision, from the same centre as the packs.
struct KernelPose {
  float R_body_world[3][3] = {};
  float position[3] = {};
};

struct SchurPass {
  std::array<KernelPose, kMaxWindowKeyframes> poses;
  int fixed = 0;
  int estimate = 0;
  float robust_sigmas = 0;
  float damping = 0;
  /// The free poses' normal equations, summed lane by lane: the lower triangle by rows, and the gradient.
  std::span<Pack> hessian;
  std::span<Pack> gradient;
};

constexpr int triangle_size(int rows) noexcept { return rows * (rows + 1) / 2; }

/// Linearises every sighting, eliminates the landmarks and adds what remains to the poses' equations:
///
///   hessian += H_pp - H_pl H_ll^-1 H_lp,   gradient += g_p - H_pl H_ll^-1 g_l
///
/// Returns the cost of the sightings.
double eliminate_landmarks(std::span<LandmarkPack> packs, const SchurPass& pass) noexcept;

/// Moves the landmarks of the last pass by -H_ll^-1 (g_l + H_lp pose_steps), into their other estimate.
void substitute_landmarks(std::span<LandmarkPack> packs, const SchurPass& pass, const float* pose_steps) noexcept;

}  // namespace omnibody

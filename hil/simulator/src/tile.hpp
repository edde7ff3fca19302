#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

// The vectorised part of the renderer. It works on tiles of 8 by 8 pixels, in the camera's frame.
namespace omnibody::simulator {

inline constexpr int kTileSize = 8;
inline constexpr int kTilePixels = kTileSize * kTileSize;

using Float3 = std::array<float, 3>;

struct alignas(64) TileValues : std::array<float, kTilePixels> {};
/// x, y and z of each pixel's unit ray.
using TileRays = std::array<TileValues, 3>;

/// Maps metres on a face, from the point nearest to the camera, to texels: origin + [c -s; s c] (u, v).
struct ViewTexture {
  const std::uint8_t* texels = nullptr;
  float c = 0;
  float s = 0;
  float origin_u = 0;
  float origin_v = 0;
  float texels_per_m = 0;
  float gain = 0;  ///< Grey levels for each step of a texel's value.
};

/// A face as linear functions of the ray d.
struct ViewFace {
  std::array<Float3, 4> edges;  ///< Unit normals: the face is where every edge . d is positive.
  Float3 normal;                ///< Away from the camera. The range is distance / (normal . d).
  float distance = 0;
  /// Of two faces, the one with the higher clamp(rank_scale normal . d, min_rank, max_rank) is in front.
  float rank_scale = 0;
  float min_rank = 0;
  float max_rank = 0;
  bool is_shadow = false;
  bool takes_shadow = false;
  float tone = 0;
  Float3 u_axis;
  Float3 v_axis;
  std::array<ViewTexture, 2> textures;
};

/// One face's part in one tile.
struct Fragment {
  TileValues cover;  ///< The share of each pixel that the face would cover alone.
  TileValues rank;
  TileValues weight;  ///< The share that is left to it by the faces in front.
  const ViewFace* face = nullptr;
};

struct TileLight {
  float pixel_angle = 0;
  Float3 up;  ///< For the sky's gradient.
  float gain = 1;
  float vignetting = 0;     ///< The loss for each unit of 1 - cos(angle from the axis).
  float circle_cosine = 0;  ///< Of the lens circle.
};

/// Brightness is kept in sixteenths of a grey level until the sensor rounds it.
inline constexpr int kGreyStep = 16;

/// The rays of a tile from those at its pixels 0, 4 and 8 each way, which are neighbours in a grid.
void interpolate_rays(const Float3* grid, std::ptrdiff_t stride, TileRays& rays);

/// Fills a fragment for each face that shows, and returns how many. Edges fade over `edge_angle`.
std::size_t weigh_faces(const TileRays& rays, std::span<const ViewFace* const> faces, float edge_angle,
                        Fragment* fragments);

void shade_tile(const TileRays& rays, std::span<const Fragment> fragments, const TileLight& light,
                std::array<std::int16_t, kTilePixels>& brightness);

}  // namespace omnibody::simulator

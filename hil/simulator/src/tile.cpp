#include "tile.hpp"

#include <algorithm>

#include "textures.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tile.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::simulator::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;
using Ints = hn::RebindToSigned<Floats>;
using V = hn::Vec<Floats>;

/// The most samples along a slanted footprint, for the coarse and the fine texture. Beyond that it is widened.
constexpr std::array<float, 2> kMaxTaps = {3, 2};
/// The least width of the texture filter, in pixels. Above one, less aliases and less memory is read.
constexpr float kFilterPx = 1.2F;

HWY_INLINE V all(float value) { return hn::Set(Floats(), value); }
HWY_INLINE V load(const TileValues& values, std::size_t i) { return hn::Load(Floats(), values.data() + i); }
HWY_INLINE void store(V v, TileValues& values, std::size_t i) { hn::Store(v, Floats(), values.data() + i); }
HWY_INLINE V clamp(V v, float low, float high) { return hn::Min(hn::Max(v, all(low)), all(high)); }
HWY_INLINE V mix(V a, V b, V share) { return hn::MulAdd(hn::Sub(b, a), share, a); }
HWY_INLINE bool any_positive(V v) { return !hn::AllFalse(Floats(), hn::Gt(v, all(0))); }

HWY_INLINE V dot(const Float3& a, const TileRays& rays, std::size_t i) {
  return hn::MulAdd(all(a[0]), load(rays[0], i),
                    hn::MulAdd(all(a[1]), load(rays[1], i), hn::Mul(all(a[2]), load(rays[2], i))));
}

void interpolate(const Float3* grid, std::ptrdiff_t stride, TileRays& rays) {
  static constexpr auto kWeights = [] {
    const auto lagrange = [](int node, int pixel) {
      const float t = static_cast<float>(pixel) / 4 - 1;
      return node == 1 ? 1 - t * t : t * (t + static_cast<float>(node - 1)) / 2;
    };
    std::array<TileValues, 9> weights{};
    for (int n = 0; n < 9; ++n) {
      for (int i = 0; i < kTilePixels; ++i)
        weights[n][i] = lagrange(n % 3, i % kTileSize) * lagrange(n / 3, i / kTileSize);
    }
    return weights;
  }();
  for (int axis = 0; axis < 3; ++axis) {
    for (std::size_t i = 0; i < kTilePixels; i += hn::Lanes(Floats())) {
      V sum = all(0);
      for (int n = 0; n < 9; ++n) sum = hn::MulAdd(all(grid[n / 3 * stride + n % 3][axis]), load(kWeights[n], i), sum);
      store(sum, rays[axis], i);
    }
  }
}

/// Raises `opaque` to the face's rank where it covers a whole pixel.
HWY_INLINE void cover_tile(const TileRays& rays, const ViewFace& face, float sharpness, Fragment& fragment,
                           TileValues& opaque) {
  fragment.face = &face;
  for (std::size_t i = 0; i < kTilePixels; i += hn::Lanes(Floats())) {
    const auto inside = [&](int edge) HWY_ATTR {
      return clamp(hn::Mul(dot(face.edges[edge], rays, i), all(sharpness)), -0.5F, 0.5F);
    };
    // Opposite edges are added, which stays exact for a strip that is thinner than a pixel.
    const V cover =
        hn::Mul(hn::Max(hn::Add(inside(0), inside(2)), all(0)), hn::Max(hn::Add(inside(1), inside(3)), all(0)));
    const V rank = clamp(hn::Mul(dot(face.normal, rays, i), all(face.rank_scale)), face.min_rank, face.max_rank);
    store(cover, fragment.cover, i);
    store(rank, fragment.rank, i);
    if (!face.is_shadow) store(hn::Max(load(opaque, i), hn::IfThenElseZero(hn::Ge(cover, all(1)), rank)), opaque, i);
  }
}

/// Faces in front use up a pixel by the sum of their cover, so two that share an edge leave no seam.
std::size_t weigh(const TileRays& rays, std::span<const ViewFace* const> faces, float edge_angle, Fragment* fragments) {
  const std::size_t lanes = hn::Lanes(Floats());
  TileValues opaque{};
  for (std::size_t f = 0; f < faces.size(); ++f) cover_tile(rays, *faces[f], 1 / edge_angle, fragments[f], opaque);

  std::size_t count = 0;
  for (std::size_t f = 0; f < faces.size(); ++f) {
    V shown = all(0);
    for (std::size_t i = 0; i < kTilePixels; i += lanes) {
      const auto in_front = hn::Ge(load(fragments[f].rank, i), load(opaque, i));
      shown = hn::Max(shown, hn::IfThenElseZero(in_front, load(fragments[f].cover, i)));
    }
    if (!any_positive(shown)) continue;
    if (count != f) fragments[count] = fragments[f];
    ++count;
  }

  for (std::size_t f = 0; f < count; ++f) {
    for (std::size_t i = 0; i < kTilePixels; i += lanes) {
      const V cover = load(fragments[f].cover, i);
      const V rank = load(fragments[f].rank, i);
      V left = all(fragments[f].face->is_shadow ? 0 : 1);
      for (std::size_t other = 0, end = any_positive(cover) ? count : 0; other < end; ++other) {
        if (fragments[other].face->is_shadow) continue;
        const V other_rank = load(fragments[other].rank, i);
        const auto in_front = other < f ? hn::Ge(other_rank, rank) : hn::Gt(other_rank, rank);
        left = hn::Sub(left, hn::IfThenElseZero(in_front, load(fragments[other].cover, i)));
      }
      store(hn::Min(cover, hn::Max(left, all(0))), fragments[f].weight, i);
    }
  }
  return count;
}

/// (u, v) is in texels of the finest level, and `scale` is the level's size over the finest's.
HWY_INLINE V bilinear(const std::uint8_t* texels, V u, V v, V scale) {
  const Ints ints;
  const V x = hn::MulSub(u, scale, all(0.5F));
  const V y = hn::MulSub(v, scale, all(0.5F));
  const V left = hn::Floor(x);
  const V top = hn::Floor(y);
  const auto size = hn::ConvertTo(ints, hn::Mul(scale, all(Textures::kSize)));
  const auto wrap = hn::Sub(size, hn::Set(ints, 1));
  const auto first_row = hn::ShiftLeft<1>(hn::Sub(hn::Set(ints, Textures::kSize), size));
  const auto row = hn::Add(first_row, hn::And(hn::ConvertTo(ints, top), wrap));
  const auto column = hn::And(hn::ConvertTo(ints, left), wrap);
  const auto strip = hn::Mul(hn::ShiftRight<Textures::kStripBits>(column), hn::Set(ints, Textures::kStripBytes));
  const auto entry = hn::Add(hn::Add(hn::ShiftLeft<Textures::kStripBits>(row), row),
                             hn::And(column, hn::Set(ints, Textures::kStripWidth - 1)));
  const auto offset = hn::Add(strip, hn::ShiftLeft<1>(entry));
  const auto four = hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(texels), offset);
  const auto byte = hn::Set(ints, 255);
  const V top_left = hn::ConvertTo(Floats(), hn::And(four, byte));
  const V bottom_left = hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<8>(four), byte));
  const V top_right = hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<16>(four), byte));
  const V bottom_right = hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<24>(four), byte));
  const V down = hn::Sub(y, top);
  return mix(mix(top_left, bottom_left, down), mix(top_right, bottom_right, down), hn::Sub(x, left));
}

/// Where pixels fall on a face, in metres. A footprint is stretched by the secant, along (along_u, along_v).
struct Footprints {
  TileValues range;
  TileValues secant;
  TileValues along_u;
  TileValues along_v;
  std::array<std::uint8_t, kTilePixels> starts;  ///< The first pixels of the vectors in which the face shows.
  int count = 0;
};

HWY_INLINE void find_footprints(const Fragment& fragment, const TileRays& rays, Footprints& footprints) {
  const ViewFace& face = *fragment.face;
  for (std::size_t i = 0; i < kTilePixels; i += hn::Lanes(Floats())) {
    const V secant = hn::Div(all(1), hn::Max(dot(face.normal, rays, i), all(1e-3F)));
    store(secant, footprints.secant, i);
    store(hn::Mul(secant, all(face.distance)), footprints.range, i);
    store(dot(face.u_axis, rays, i), footprints.along_u, i);
    store(dot(face.v_axis, rays, i), footprints.along_v, i);
    footprints.starts[footprints.count] = static_cast<std::uint8_t>(i);
    footprints.count += any_positive(load(fragment.weight, i)) ? 1 : 0;
  }
}

/// Adds a texture's mean over each footprint. Vectors are the inner loop, so that their cache misses overlap.
HWY_INLINE void add_texture(const ViewTexture& texture, const Footprints& footprints, float pixel_angle, float max_taps,
                            TileValues& values) {
  const Ints ints;
  const auto starts = std::span(footprints.starts).first(footprints.count);
  const V c = all(texture.c);
  const V s = all(texture.s);
  // In texels: the centre, the direction, the filter's width and how far the footprint's length exceeds it.
  TileValues x, y, along_x, along_y, width, excess;
  V most = all(0);
  V widest = all(0);
  for (const std::size_t i : starts) {
    const V range = load(footprints.range, i);
    const V dx = hn::MulSub(c, load(footprints.along_u, i), hn::Mul(s, load(footprints.along_v, i)));
    const V dy = hn::MulAdd(s, load(footprints.along_u, i), hn::Mul(c, load(footprints.along_v, i)));
    const V across = hn::Mul(range, all(pixel_angle * texture.texels_per_m));
    const V length = hn::Mul(across, load(footprints.secant, i));
    const V size =
        clamp(hn::Max(hn::Mul(across, all(kFilterPx)), hn::Mul(length, all(1 / max_taps))), 1, Textures::kSize - 1);
    const V beyond = hn::Max(hn::Sub(hn::Min(length, hn::Mul(size, all(max_taps))), size), all(0));
    store(hn::MulAdd(dx, range, all(texture.origin_u)), x, i);
    store(hn::MulAdd(dy, range, all(texture.origin_v)), y, i);
    store(dx, along_x, i);
    store(dy, along_y, i);
    store(size, width, i);
    store(hn::Mul(beyond, all(1 / texture.texels_per_m)), excess, i);
    most = hn::Max(most, hn::Mul(beyond, hn::ApproximateReciprocal(size)));
    widest = hn::Max(widest, size);
  }
  const bool blends = any_positive(hn::Sub(widest, all(1)));
  const int taps = 1 + static_cast<int>(hn::GetLane(hn::MaxOfLanes(Floats(), most)) + 0.4F);
  const V gain = all(texture.gain / static_cast<float>(taps));
  for (int tap = 0; tap < taps; ++tap) {
    const V place = all(taps == 1 ? 0 : static_cast<float>(tap) / static_cast<float>(taps - 1) - 0.5F);
    for (const std::size_t i : starts) {
      // The exponent of the width picks the finer mip level, and its mantissa blends in the next.
      const auto exponent = hn::And(hn::BitCast(ints, load(width, i)), hn::Set(ints, 0x7F800000));
      const V scale = hn::BitCast(Floats(), hn::Sub(hn::Set(ints, 0x7F000000), exponent));
      const V shift = hn::Mul(place, load(excess, i));
      const V u = hn::MulAdd(shift, load(along_x, i), load(x, i));
      const V v = hn::MulAdd(shift, load(along_y, i), load(y, i));
      V texel = bilinear(texture.texels, u, v, scale);
      if (blends) {
        const V coarser = bilinear(texture.texels, u, v, hn::Mul(scale, all(0.5F)));
        texel = mix(texel, coarser, hn::MulSub(load(width, i), scale, all(1)));
      }
      store(hn::MulAdd(hn::Sub(texel, all(128)), gain, load(values, i)), values, i);
    }
  }
}

/// Adds a face's brightness to `sum`, and takes its weight from `open`.
HWY_INLINE void add_face(const Fragment& fragment, const TileRays& rays, float pixel_angle, const TileValues& sunlit,
                         TileValues& sum, TileValues& open) {
  const ViewFace& face = *fragment.face;
  const std::size_t lanes = hn::Lanes(Floats());
  Footprints footprints;
  find_footprints(fragment, rays, footprints);
  TileValues values;
  for (std::size_t i = 0; i < kTilePixels; i += lanes) store(all(face.tone), values, i);
  for (std::size_t t = 0; t < face.textures.size(); ++t) {
    if (face.textures[t].gain != 0) add_texture(face.textures[t], footprints, pixel_angle, kMaxTaps[t], values);
  }
  for (std::size_t i = 0; i < kTilePixels; i += lanes) {
    const V weight = load(fragment.weight, i);
    const V lit = face.takes_shadow ? hn::Mul(weight, load(sunlit, i)) : weight;
    store(hn::MulAdd(load(values, i), lit, load(sum, i)), sum, i);
    store(hn::Sub(load(open, i), weight), open, i);
  }
}

void shade(const TileRays& rays, std::span<const Fragment> fragments, const TileLight& light,
           std::array<std::int16_t, kTilePixels>& brightness) {
  constexpr float kSkyAtHorizon = 225;
  constexpr float kSkyGradient = -45;
  const std::size_t lanes = hn::Lanes(Floats());
  TileValues sunlit, faces, open;
  for (std::size_t i = 0; i < kTilePixels; i += lanes) {
    V dimmest = all(1);
    for (const Fragment& fragment : fragments) {
      if (!fragment.face->is_shadow) continue;
      dimmest = hn::Min(dimmest, mix(all(1), all(fragment.face->tone), load(fragment.cover, i)));
    }
    store(dimmest, sunlit, i);
    store(all(0), faces, i);
    store(all(1), open, i);
  }
  for (const Fragment& fragment : fragments) {
    if (!fragment.face->is_shadow) add_face(fragment, rays, light.pixel_angle, sunlit, faces, open);
  }

  const hn::Rebind<std::int16_t, Floats> shorts;
  for (std::size_t i = 0; i < kTilePixels; i += lanes) {
    const V sky = hn::MulAdd(dot(light.up, rays, i), all(kSkyGradient), all(kSkyAtHorizon));
    const V sum = hn::MulAdd(load(open, i), sky, load(faces, i));
    const V z = load(rays[2], i);
    const V falloff = hn::NegMulAdd(hn::Sub(all(1), z), all(light.vignetting), all(1));
    const V circle = clamp(hn::Mul(hn::Sub(z, all(light.circle_cosine)), all(0.5F / light.pixel_angle)), 0, 1);
    const V value = hn::Mul(hn::Mul(sum, all(light.gain * kGreyStep)), hn::Mul(falloff, circle));
    hn::StoreU(hn::DemoteTo(shorts, hn::NearestInt(clamp(value, 0, 255 * kGreyStep))), shorts, brightness.data() + i);
  }
}

}  // namespace omnibody::simulator::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody::simulator {

HWY_EXPORT(interpolate);
HWY_EXPORT(weigh);
HWY_EXPORT(shade);

void interpolate_rays(const Float3* grid, std::ptrdiff_t stride, TileRays& rays) {
  HWY_DYNAMIC_DISPATCH(interpolate)(grid, stride, rays);
}

std::size_t weigh_faces(const TileRays& rays, std::span<const ViewFace* const> faces, float edge_angle,
                        Fragment* fragments) {
  return HWY_DYNAMIC_DISPATCH(weigh)(rays, faces, edge_angle, fragments);
}

void shade_tile(const TileRays& rays, std::span<const Fragment> fragments, const TileLight& light,
                std::array<std::int16_t, kTilePixels>& brightness) {
  HWY_DYNAMIC_DISPATCH(shade)(rays, fragments, light, brightness);
}

}  // namespace omnibody::simulator
#endif

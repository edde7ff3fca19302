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

/// The most texture samples along a slanted footprint. Beyond that it is widened.
constexpr float kMaxTaps = 4;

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

void interpolate(const std::array<Float3, 9>& nodes, TileRays& rays) {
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
      for (int n = 0; n < 9; ++n) sum = hn::MulAdd(all(nodes[n][axis]), load(kWeights[n], i), sum);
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
  const auto offset = hn::Add(hn::Mul(row, hn::Set(ints, Textures::kRowBytes)),
                              hn::ShiftLeft<1>(hn::And(hn::ConvertTo(ints, left), wrap)));
  const auto four = hn::GatherOffset(ints, reinterpret_cast<const std::int32_t*>(texels), offset);
  const auto byte = hn::Set(ints, 255);
  const V top_left = hn::ConvertTo(Floats(), hn::And(four, byte));
  const V bottom_left = hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<8>(four), byte));
  const V top_right = hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<16>(four), byte));
  const V bottom_right = hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<24>(four), byte));
  const V down = hn::Sub(y, top);
  return mix(mix(top_left, bottom_left, down), mix(top_right, bottom_right, down), hn::Sub(x, left));
}

/// The mean over a footprint about (u, v): `width` across, and `length` along (along_u, along_v). All in metres.
HWY_INLINE V sample(const ViewTexture& texture, V u, V v, V width, V length, V along_u, V along_v, V weight) {
  const Ints ints;
  const V c = all(texture.c);
  const V s = all(texture.s);
  const V size = clamp(hn::Mul(width, all(texture.texels_per_m)), 1, Textures::kSize - 1);
  // The exponent of the size picks the finer mip level, and its mantissa blends in the next.
  const auto exponent = hn::And(hn::BitCast(ints, size), hn::Set(ints, 0x7F800000));
  const V scale = hn::BitCast(Floats(), hn::Sub(hn::Set(ints, 0x7F000000), exponent));
  const V coarser = hn::MulSub(size, scale, all(1));
  const bool blends = any_positive(coarser);

  const V aspect = hn::Min(hn::Div(hn::Mul(length, all(texture.texels_per_m)), size), all(kMaxTaps));
  const float most = hn::GetLane(hn::MaxOfLanes(Floats(), hn::IfThenElseZero(hn::Gt(weight, all(0)), aspect)));
  const int taps = std::max(1, static_cast<int>(most + 0.6F));
  // This spacing gives the taps the variance of the footprint whatever their number, so a change of it hardly shows.
  const V excess = hn::Max(hn::MulSub(aspect, aspect, all(1)), all(0));
  const V spacing = hn::Mul(hn::Sqrt(hn::Mul(excess, all(1.0F / static_cast<float>(std::max(taps * taps - 1, 1))))),
                            hn::Mul(size, all(1 / texture.texels_per_m)));
  const V step_x = hn::Mul(spacing, hn::MulSub(c, along_u, hn::Mul(s, along_v)));
  const V step_y = hn::Mul(spacing, hn::MulAdd(s, along_u, hn::Mul(c, along_v)));
  const V back = all(0.5F * static_cast<float>(1 - taps));
  V x = hn::MulAdd(back, step_x, hn::MulAdd(c, u, hn::NegMulAdd(s, v, all(texture.origin_u))));
  V y = hn::MulAdd(back, step_y, hn::MulAdd(s, u, hn::MulAdd(c, v, all(texture.origin_v))));
  V sum = all(0);
  for (int tap = 0; tap < taps; ++tap, x = hn::Add(x, step_x), y = hn::Add(y, step_y)) {
    const V fine = bilinear(texture.texels, x, y, scale);
    sum = hn::Add(sum, blends ? mix(fine, bilinear(texture.texels, x, y, hn::Mul(scale, all(0.5F))), coarser) : fine);
  }
  return hn::Mul(hn::MulSub(sum, all(1.0F / static_cast<float>(taps)), all(128)), all(texture.gain));
}

HWY_INLINE V shade_face(const ViewFace& face, const TileRays& rays, std::size_t i, float pixel_angle, V weight) {
  const V secant = hn::Div(all(1), hn::Max(dot(face.normal, rays, i), all(1e-3F)));
  const V range = hn::Mul(secant, all(face.distance));
  const V along_u = dot(face.u_axis, rays, i);
  const V along_v = dot(face.v_axis, rays, i);
  const V across = hn::Mul(range, all(pixel_angle));
  const V length = hn::Mul(across, secant);
  const V width = hn::Max(across, hn::Mul(length, all(1 / kMaxTaps)));
  V value = all(face.tone);
  for (const ViewTexture& texture : face.textures) {
    if (texture.gain == 0) continue;
    value = hn::Add(value, sample(texture, hn::Mul(along_u, range), hn::Mul(along_v, range), width, length, along_u,
                                  along_v, weight));
  }
  return value;
}

void shade(const TileRays& rays, std::span<const Fragment> fragments, const TileLight& light,
           std::array<std::int16_t, kTilePixels>& brightness) {
  constexpr float kSkyAtHorizon = 225;
  constexpr float kSkyGradient = -45;
  const hn::Rebind<std::int16_t, Floats> shorts;
  for (std::size_t i = 0; i < kTilePixels; i += hn::Lanes(Floats())) {
    V sunlit = all(1);
    for (const Fragment& fragment : fragments) {
      if (!fragment.face->is_shadow) continue;
      sunlit = hn::Min(sunlit, mix(all(1), all(fragment.face->tone), load(fragment.cover, i)));
    }
    V sum = all(0);
    V open = all(1);
    for (const Fragment& fragment : fragments) {
      const V weight = load(fragment.weight, i);
      if (!any_positive(weight)) continue;
      const V value = shade_face(*fragment.face, rays, i, light.pixel_angle, weight);
      sum = hn::MulAdd(fragment.face->takes_shadow ? hn::Mul(value, sunlit) : value, weight, sum);
      open = hn::Sub(open, weight);
    }
    sum = hn::MulAdd(open, hn::MulAdd(dot(light.up, rays, i), all(kSkyGradient), all(kSkyAtHorizon)), sum);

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

void interpolate_rays(const std::array<Float3, 9>& nodes, TileRays& rays) {
  HWY_DYNAMIC_DISPATCH(interpolate)(nodes, rays);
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

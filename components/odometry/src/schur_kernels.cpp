// The formulas of reproject() and Landmark::moved(), with one landmark in each SIMD lane.
#include "schur_kernels.hpp"

// Vectors without a size cannot be members of a struct.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "schur_kernels.cpp"
#include <hwy/foreach_target.h>  // Must come before the other Highway headers.

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace omnibody::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kPackLanes>;
using V = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kWidth = static_cast<int>(hn::MaxLanes(kTag));

/// On the diagonal of each landmark's Hessian. An inverse depth that nothing observes, as straight ahead, then moves
/// in steps of well under 1 per metre.
constexpr float kMinDamping = 4;

HWY_INLINE V all(float value) { return hn::Set(kTag, value); }
HWY_INLINE V load(const Pack& pack, int lane) { return hn::Load(kTag, pack.lane + lane); }
HWY_INLINE void store(V value, Pack& pack, int lane) { hn::Store(value, kTag, pack.lane + lane); }
HWY_INLINE void add(V value, Pack& pack, int lane) { store(load(pack, lane) + value, pack, lane); }
HWY_INLINE V inverse_sqrt(V value) { return all(1) / hn::Sqrt(value); }

struct V3 {
  V x, y, z;
};

HWY_INLINE V3 all3(const float* v) { return {all(v[0]), all(v[1]), all(v[2])}; }
HWY_INLINE V3 load(const Pack3& p, int lane) { return {load(p[0], lane), load(p[1], lane), load(p[2], lane)}; }
HWY_INLINE void store(const V3& v, Pack3& pack, int lane) {
  store(v.x, pack[0], lane);
  store(v.y, pack[1], lane);
  store(v.z, pack[2], lane);
}
HWY_INLINE V3 operator+(const V3& a, const V3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
HWY_INLINE V3 operator-(const V3& a, const V3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
HWY_INLINE V3 operator*(V s, const V3& a) { return {s * a.x, s * a.y, s * a.z}; }
HWY_INLINE V dot(const V3& a, const V3& b) { return hn::MulAdd(a.x, b.x, hn::MulAdd(a.y, b.y, a.z * b.z)); }
HWY_INLINE V3 cross(const V3& a, const V3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
HWY_INLINE V3 to_body(const KernelPose& pose, const V3& v) {
  return {dot(all3(pose.R_body_world[0]), v), dot(all3(pose.R_body_world[1]), v), dot(all3(pose.R_body_world[2]), v)};
}

struct Tangents {
  V3 first, second;
};

HWY_INLINE Tangents tangents_of(const V3& n) {
  const V sign = hn::CopySign(all(1), n.z);
  const V a = all(-1) / (sign + n.z);
  const V b = n.x * n.y * a;
  return {{all(1) + sign * n.x * n.x * a, sign * b, hn::Neg(sign * n.x)}, {b, sign + n.y * n.y * a, hn::Neg(n.y)}};
}

/// A landmark's own normal equations.
struct LandmarkSums {
  V xx, yx, yy;
  V3 z_row;
  V3 gradient;
  V log_loss;
};

/// The Cholesky factor of a landmark's Hessian, with the diagonal inverted.
struct Factor {
  V xx, yx, yy, zx, zy, zz;
};

HWY_INLINE Factor factorise(const LandmarkSums& sums, float damping, V depth_is_free) {
  const V gain = all(1 + damping);
  const V floor = all(kMinDamping);
  Factor l;
  l.xx = inverse_sqrt(gain * sums.xx + floor);
  l.yx = sums.yx * l.xx;
  l.zx = sums.z_row.x * l.xx;
  l.yy = inverse_sqrt(hn::Max(gain * sums.yy - l.yx * l.yx, all(0)) + floor);
  l.zy = (sums.z_row.y - l.zx * l.yx) * l.yy;
  l.zz = depth_is_free * inverse_sqrt(hn::Max(gain * sums.z_row.z - l.zx * l.zx - l.zy * l.zy, all(0)) + floor);
  return l;
}

HWY_INLINE V3 solve_lower(const Factor& l, const V3& v) {
  const V x = v.x * l.xx;
  const V y = (v.y - l.yx * x) * l.yy;
  return {x, y, (v.z - l.zx * x - l.zy * y) * l.zz};
}

HWY_INLINE V3 solve_upper(const Factor& l, const V3& v) {
  const V z = v.z * l.zz;
  const V y = (v.y - l.zy * z) * l.yy;
  return {(v.x - l.yx * y - l.zx * z) * l.xx, y, z};
}

/// One component of a sighting's error with its derivatives, all times the root of the loss's weight.
struct Row {
  V error;
  V3 d_landmark;
  V d_pose[6];
};

/// A landmark in the world's axes.
struct LandmarkLanes {
  V3 origin, direction;
  Tangents tangents;
  V inverse_depth;
};

template <int Sightings>
HWY_INLINE void linearise(const LandmarkLanes& landmark, const SchurPass& pass, int lane, ViewPack& view, Row* rows,
                          V& log_loss) {
  const KernelPose& pose = pass.poses[view.keyframe];
  const V3 origin = to_body(pose, landmark.origin - all3(pose.position));
  const V3 scaled = to_body(pose, landmark.direction) + landmark.inverse_depth * origin;
  const Tangents tangents{to_body(pose, landmark.tangents.first), to_body(pose, landmark.tangents.second)};
  V losses = all(1);  // A product, so that one logarithm serves the view.
  for (int slot = 0; slot < Sightings; ++slot) {
    SightingPack& sighting = view.sightings[slot];
    const V3 camera = load(sighting.camera_in_body, lane);
    const V3 ray = scaled - landmark.inverse_depth * camera;
    const V inverse_length = inverse_sqrt(dot(ray, ray) + all(1e-12F));
    const V3 unit = inverse_length * ray;
    const V3 whiten[2] = {load(sighting.whiten[0], lane), load(sighting.whiten[1], lane)};
    const V error[2] = {dot(whiten[0], unit), dot(whiten[1], unit)};

    const auto behind = dot(unit, load(sighting.bearing, lane)) < all(0);
    const V squared = hn::IfThenElse(behind, all(kBehindSquaredError), error[0] * error[0] + error[1] * error[1]);
    store(squared, sighting.squared_error, lane);
    const V loss = all(1) + squared * all(1 / square(pass.robust_sigmas));
    losses = losses * loss;
    const V root_weight = hn::IfThenZeroElse(behind, inverse_sqrt(loss));

    for (int i = 0; i < 2; ++i) {
      const V3 d_ray = (root_weight * inverse_length) * (whiten[i] - error[i] * unit);
      const V3 d_shift = hn::Neg(landmark.inverse_depth) * d_ray;
      const V3 d_turn = cross(d_ray, scaled);
      rows[2 * slot + i] = {root_weight * error[i],
                            {dot(d_ray, tangents.first), dot(d_ray, tangents.second), dot(d_ray, origin - camera)},
                            {d_shift.x, d_shift.y, d_shift.z, d_turn.x, d_turn.y, d_turn.z}};
    }
  }
  log_loss = log_loss + hn::Log(kTag, losses);
}

/// Adds a view to the landmark's sums and to the pose's own block, and leaves H_pose_landmark in the view.
template <int Sightings>
void add_view(const LandmarkLanes& landmark, const SchurPass& pass, int lane, ViewPack& view, LandmarkSums& sums) {
  Row rows[2 * Sightings];
  linearise<Sightings>(landmark, pass, lane, view, rows, sums.log_loss);
  for (const Row& row : rows) {
    const V3& d = row.d_landmark;
    sums.xx = sums.xx + d.x * d.x;
    sums.yx = sums.yx + d.y * d.x;
    sums.yy = sums.yy + d.y * d.y;
    sums.z_row = sums.z_row + d.z * d;
    sums.gradient = sums.gradient + row.error * d;
  }
  if (view.keyframe < pass.fixed) return;

  const int offset = 6 * (view.keyframe - pass.fixed);
  HWY_UNROLL(6)
  for (int i = 0; i < 6; ++i) {
    V3 coupling{all(0), all(0), all(0)};
    V gradient = all(0);
    for (const Row& row : rows) {
      coupling = coupling + row.d_pose[i] * row.d_landmark;
      gradient = gradient + row.d_pose[i] * row.error;
    }
    store(coupling, view.coupling[i], lane);
    add(gradient, pass.gradient[offset + i], lane);
    Pack* hessian = &pass.hessian[triangle_size(offset + i) + offset];
    for (int k = 0; k <= i; ++k) {
      V sum = load(hessian[k], lane);
      for (const Row& row : rows) sum = sum + row.d_pose[i] * row.d_pose[k];
      store(sum, hessian[k], lane);
    }
  }
}

HWY_INLINE bool couples(const ViewPack& view, const SchurPass& pass) {
  return view.keyframe >= pass.fixed && view.sighting_count > 0;
}

/// Takes the landmarks' share out of the poses' equations.
void subtract_landmarks(LandmarkPack& pack, const LandmarkSums& sums, const SchurPass& pass, int lane) {
  const Factor l = factorise(sums, pass.damping, load(pack.depth_is_free, lane));
  const V entries[6] = {l.xx, l.yx, l.yy, l.zx, l.zy, l.zz};
  for (int i = 0; i < 6; ++i) store(entries[i], pack.factor[i], lane);
  const V3 gradient = solve_lower(l, sums.gradient);
  store(gradient, pack.gradient, lane);

  for (ViewPack& view : pack.views) {
    if (!couples(view, pass)) continue;
    const int offset = 6 * (view.keyframe - pass.fixed);
    for (int i = 0; i < 6; ++i) {
      const V3 coupling = solve_lower(l, load(view.coupling[i], lane));
      store(coupling, view.coupling[i], lane);
      const V3 negated = all(-1) * coupling;
      add(dot(negated, gradient), pass.gradient[offset + i], lane);
      Pack* row = &pass.hessian[triangle_size(offset + i)];
      for (int k = 0; k <= i; ++k) add(dot(negated, load(view.coupling[k], lane)), row[offset + k], lane);
      for (const ViewPack* earlier = pack.views.data(); earlier != &view; ++earlier) {
        if (!couples(*earlier, pass)) continue;
        Pack* block = row + 6 * (earlier->keyframe - pass.fixed);
        for (int k = 0; k < 6; ++k) add(dot(negated, load(earlier->coupling[k], lane)), block[k], lane);
      }
    }
  }
}

double eliminate(std::span<LandmarkPack> packs, const SchurPass& pass) {
  double log_loss = 0;
  for (LandmarkPack& pack : packs) {
    const LandmarkPack::Estimate& estimate = pack.estimates[pass.estimate];
    Pack pack_loss;
    for (int lane = 0; lane < kPackLanes; lane += kWidth) {
      const V3 direction = load(estimate.direction, lane);
      const LandmarkLanes landmark{load(pack.origin, lane), direction, tangents_of(direction),
                                   load(estimate.inverse_depth, lane)};
      const V zero = all(0);
      LandmarkSums sums{zero, zero, zero, {zero, zero, zero}, {zero, zero, zero}, zero};
      for (ViewPack& view : pack.views) {
        if (view.sighting_count == 1) add_view<1>(landmark, pass, lane, view, sums);
        if (view.sighting_count == 2) add_view<2>(landmark, pass, lane, view, sums);
      }
      subtract_landmarks(pack, sums, pass, lane);
      store(sums.log_loss, pack_loss, lane);
    }
    for (const float loss : pack_loss.lane) log_loss += loss;
  }
  return square(pass.robust_sigmas) * log_loss / 2;
}

void substitute(std::span<LandmarkPack> packs, const SchurPass& pass, const float* pose_steps) {
  for (LandmarkPack& pack : packs) {
    const LandmarkPack::Estimate& from = pack.estimates[pass.estimate];
    LandmarkPack::Estimate& to = pack.estimates[1 - pass.estimate];
    for (int lane = 0; lane < kPackLanes; lane += kWidth) {
      V3 gradient = load(pack.gradient, lane);
      for (const ViewPack& view : pack.views) {
        if (!couples(view, pass)) continue;
        const float* step = pose_steps + 6 * (view.keyframe - pass.fixed);
        for (int i = 0; i < 6; ++i) gradient = gradient + all(step[i]) * load(view.coupling[i], lane);
      }
      const auto& l = pack.factor;
      const V3 uphill = solve_upper(
          {load(l[0], lane), load(l[1], lane), load(l[2], lane), load(l[3], lane), load(l[4], lane), load(l[5], lane)},
          gradient);
      const V3 direction = load(from.direction, lane);
      const Tangents tangents = tangents_of(direction);
      const V3 moved = direction - uphill.x * tangents.first - uphill.y * tangents.second;
      store(inverse_sqrt(dot(moved, moved)) * moved, to.direction, lane);
      store(load(from.inverse_depth, lane) - uphill.z, to.inverse_depth, lane);
    }
  }
}

}  // namespace
}  // namespace omnibody::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace omnibody {

HWY_EXPORT(eliminate);
HWY_EXPORT(substitute);

double eliminate_landmarks(std::span<LandmarkPack> packs, const SchurPass& pass) noexcept {
  return HWY_DYNAMIC_DISPATCH(eliminate)(packs, pass);
}

void substitute_landmarks(std::span<LandmarkPack> packs, const SchurPass& pass, const float* pose_steps) noexcept {
  HWY_DYNAMIC_DISPATCH(substitute)(packs, pass, pose_steps);
}

}  // namespace omnibody
#endif

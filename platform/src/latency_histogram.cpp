#include "omnibody/platform/latency_histogram.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace omnibody {

// A duration is filed like a floating-point number: by how far it must be shifted to fit kFineBits + 1 bits, and by
// those bits.
void LatencyHistogram::add(Nanoseconds duration_ns) noexcept {
  const auto value = static_cast<std::uint64_t>(std::clamp<Nanoseconds>(duration_ns, 0, (1LL << kRangeBits) - 1));
  const auto shift = static_cast<std::uint64_t>(std::bit_width(value >> (kFineBits + 1)));
  ++buckets_[(shift << kFineBits) + (value >> shift)];
  ++count_;
  if (duration_ns > budget_ns_) ++overruns_;
  worst_ns_ = std::max(worst_ns_, duration_ns);
}

Nanoseconds LatencyHistogram::quantile_ns(double share) const noexcept {
  const auto rank = static_cast<std::uint64_t>(std::max(1.0, std::ceil(share * static_cast<double>(count_))));
  std::uint64_t seen = 0;
  // The last bucket has no upper end.
  for (int bucket = 0; bucket + 1 < static_cast<int>(buckets_.size()); ++bucket) {
    seen += buckets_[bucket];
    if (seen < rank) continue;
    const int shift = std::max(0, (bucket >> kFineBits) - 1);
    const Nanoseconds leading_bits = bucket - (shift << kFineBits);
    return std::min(worst_ns_, ((leading_bits + 1) << shift) - 1);
  }
  return worst_ns_;
}

}  // namespace omnibody

#include "omnibody/objects/body.hpp"

#include <algorithm>

namespace omnibody {
namespace {

constexpr std::array kRoadUsers = {Label::kVehicle, Label::kPedestrian, Label::kCyclist};
constexpr double kLabelRate = 0.2;
// Many of a mover's points lie on its outline, and get the background's label.
constexpr double kMinClassShare = 0.15;

}  // namespace

void Body::count_labels() noexcept {
  const auto count = [&](Label wanted) {
    return static_cast<double>(std::count_if(members.begin(), members.end(), [&](const PointMotion& member) {
      return member.candidate->track->belief.label == wanted;
    }));
  };
  const double labelled = static_cast<double>(members.size()) - count(Label::kUnknown);
  if (labelled == 0) return;
  for (std::size_t i = 0; i < kRoadUsers.size(); ++i) {
    class_shares[i] += kLabelRate * (count(kRoadUsers[i]) / labelled - class_shares[i]);
  }
}

Label Body::label() const noexcept {
  const auto best = std::max_element(class_shares.begin(), class_shares.end());
  return *best > kMinClassShare ? kRoadUsers[best - class_shares.begin()] : Label::kUnknown;
}

}  // namespace omnibody

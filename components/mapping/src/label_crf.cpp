#include "label_crf.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace omnibody {
namespace {

constexpr int kIterations = 3;
constexpr int kMaxSquaredOffset = 5;
constexpr int kClasses = static_cast<int>(Label::kUnknown);

// Lengths are in voxels.
constexpr float kSmoothWeight = 0.2F;
constexpr float kSmoothWidth = 1;
constexpr float kNormalWeight = 0.4F;
constexpr float kNormalReach = 2;
constexpr float kNormalWidth = 0.4F;
constexpr float kGreyWeight = 0.4F;
constexpr float kGreyReach = 2;
constexpr float kGreyWidth = 15;
constexpr float kPriorVotes = 1;  // For every label, so that none is impossible.
constexpr float kNormalSteps = 127;

float gaussian(float squared, float width) { return std::exp(-squared / (2 * width * width)); }

}  // namespace

LabelCrf::LabelCrf(std::uint16_t min_weight) : min_weight_(min_weight), sites_(Around::kVoxels) {
  for (int z = -kReach; z <= kReach; ++z)
    for (int y = -kReach; y <= kReach; ++y)
      for (int x = -kReach; x <= kReach; ++x) {
        const auto squared = static_cast<float>(x * x + y * y + z * z);
        if (squared == 0 || squared > kMaxSquaredOffset) continue;
        offsets_.push_back({Around::at(x, y, z) - Around::at(0, 0, 0), kSmoothWeight * gaussian(squared, kSmoothWidth),
                            kNormalWeight * gaussian(squared, kNormalReach),
                            kGreyWeight * gaussian(squared, kGreyReach)});
      }
  links_.resize(kBlockVoxels * offsets_.size());
  for (int i = 0; i < 256; ++i) {
    grey_likeness_[i] = gaussian(static_cast<float>(i * i), kGreyWidth);
    normal_likeness_[i] = gaussian(2 * static_cast<float>(i) / kNormalSteps, kNormalWidth);
  }
}

/// Of two voxels with the surface between them, the nearer one is on it.
bool LabelCrf::is_on_surface(int at) const noexcept {
  const int distance = std::abs(around_.distance[at]);
  if (2 * distance > Around::kMaxChange) return false;
  for (const int step : Around::kSteps)
    for (const int other : {at - step, at + step})
      if (around_.crossed(at, other) && distance <= std::abs(around_.distance[other])) return true;
  return false;
}

/// Returns whether their labels differ.
bool LabelCrf::find_sites() noexcept {
  site_at_.fill(-1);
  site_count_ = 0;
  bool differ = false;
  for (int z = -kReach; z < kBlockSide + kReach; ++z)
    for (int y = -kReach; y < kBlockSide + kReach; ++y)
      for (int x = -kReach; x < kBlockSide + kReach; ++x) {
        const int at = Around::at(x, y, z);
        if (!is_on_surface(at)) continue;
        site_at_[at] = static_cast<std::int16_t>(site_count_);
        Site& site = sites_[site_count_++];
        site.at = at;
        site.place = block_of({x, y, z}) == GridIndex{} ? place_in_block({x, y, z}) : -1;
        differ = differ || around_.label[at] != around_.label[sites_[0].at];
      }
  return differ;
}

void LabelCrf::describe(Site& site, const VoxelBlock& voxels) const noexcept {
  float squared = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const auto known = [&](int at) { return around_.distance[at] != Around::kUnknown ? at : site.at; };
    const int low = known(site.at - Around::kSteps[axis]);
    const int high = known(site.at + Around::kSteps[axis]);
    const auto change = static_cast<float>(around_.distance[high] - around_.distance[low]);
    site.normal[axis] = low != site.at && high != site.at ? change / 2 : change;
    squared += site.normal[axis] * site.normal[axis];
  }
  for (float& part : site.normal) part /= std::sqrt(squared + 1);

  // The belief in kUnknown is carried along and never read.
  site.belief = {};
  if (site.place < 0) {
    site.belief[static_cast<int>(around_.label[site.at])] = 1;
    return;
  }
  const int first = static_cast<int>(voxels.first[site.place]);
  const int second = static_cast<int>(voxels.second[site.place]);
  const float first_votes = voxels.first_votes[site.place];
  const float second_votes = voxels.second_votes[site.place];
  site.prior.fill(kPriorVotes);
  site.prior[first] += first_votes;
  site.prior[second] += second_votes;
  site.belief[first] += first_votes / std::max(first_votes + second_votes, 1.0F);
  site.belief[second] += second_votes / std::max(first_votes + second_votes, 1.0F);
}

/// Links a site only if a neighbour has another label: among its like it would keep its own.
bool LabelCrf::link(Site& site) noexcept {
  site.first_link = site.end_link = link_count_;
  bool contested = false;
  for (const Offset& offset : offsets_) {
    const int at = site.at + offset.step;
    contested = contested || (site_at_[at] >= 0 && around_.label[at] != around_.label[site.at]);
  }
  if (!contested) return false;

  for (const Offset& offset : offsets_) {
    const int number = site_at_[site.at + offset.step];
    if (number < 0) continue;
    const Site& other = sites_[number];
    const float cosine =
        site.normal[0] * other.normal[0] + site.normal[1] * other.normal[1] + site.normal[2] * other.normal[2];
    const float normal = normal_likeness_[static_cast<int>((1 - cosine) * kNormalSteps)];
    const float grey = grey_likeness_[std::abs(around_.grey[site.at] - around_.grey[other.at])];
    links_[link_count_++] = {number, offset.smooth + offset.normal * normal + offset.grey * grey};
  }
  site.end_link = link_count_;
  return true;
}

void LabelCrf::update(Site& site) const noexcept {
  Belief support{};
  for (int i = site.first_link; i < site.end_link; ++i)
    for (std::size_t label = 0; label < support.size(); ++label)
      support[label] += links_[i].strength * sites_[links_[i].site].belief[label];

  // The links' strengths add up to less than 40, so the exponential cannot overflow.
  constexpr float kNegligible = 0.01F;
  float sum = 0;
  for (int label = 0; label < kClasses; ++label) {
    site.belief[label] = site.prior[label] * (support[label] > kNegligible ? std::exp(support[label]) : 1);
    sum += site.belief[label];
  }
  for (int label = 0; label < kClasses; ++label) site.belief[label] /= sum;
}

void LabelCrf::solve(const VoxelBlock& voxels) noexcept {
  for (int i = 0; i < site_count_; ++i) describe(sites_[i], voxels);

  link_count_ = 0;
  std::array<Site*, kBlockVoxels> open;
  int open_count = 0;
  for (int i = 0; i < site_count_; ++i)
    if (sites_[i].place >= 0 && link(sites_[i])) open[open_count++] = &sites_[i];

  // One site after another: unlike the parallel update, this never raises the free energy.
  for (int iteration = 0; iteration < kIterations; ++iteration)
    for (int i = 0; i < open_count; ++i) update(*open[i]);

  for (int i = 0; i < open_count; ++i) {
    const Belief& belief = open[i]->belief;
    const auto best = std::max_element(belief.begin(), belief.begin() + kClasses);
    around_.label[open[i]->at] = static_cast<Label>(best - belief.begin());
  }
}

/// A site's label also goes to the voxels that face it across the surface.
void LabelCrf::spread(VoxelBlock& voxels) const noexcept {
  const auto place_of = [](int at) {
    const GridIndex voxel = Around::voxel_at(at);
    return block_of(voxel) == GridIndex{} ? place_in_block(voxel) : -1;
  };
  for (int i = 0; i < site_count_; ++i) {
    const Site& site = sites_[i];
    if (site.place >= 0) voxels.label[site.place] = around_.label[site.at];
    for (const int step : Around::kSteps)
      for (const int other : {site.at - step, site.at + step})
        if (around_.crossed(site.at, other) && site_at_[other] < 0 && place_of(other) >= 0)
          voxels.label[place_of(other)] = around_.label[site.at];
  }
}

}  // namespace omnibody

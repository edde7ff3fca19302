#include "model_conventions.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

#include "omnibody/platform/error.hpp"

namespace omnibody {
namespace {

constexpr std::array<float, 3> kLuma = {0.299F, 0.587F, 0.114F};

std::vector<std::string> words_of(std::string list) {
  std::replace(list.begin(), list.end(), ',', ' ');
  std::istringstream stream(list);
  std::vector<std::string> words;
  for (std::string word; stream >> word;) words.push_back(word);
  return words;
}

float number_of(const std::string& word, const std::string& key) {
  float value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size() || !std::isfinite(value)) {
    throw InputError("semantics." + key + ": '" + word + "' is not a number; give numbers separated by commas");
  }
  return value;
}

Label label_of(const std::string& word) {
  const auto* const found = std::find(kLabelNames.begin(), kLabelNames.end(), word);
  if (found == kLabelNames.end()) {
    std::string message = "semantics.classes: '" + word + "' is not a class; choose from";
    for (const std::string_view name : kLabelNames) message.append(" ").append(name);
    throw InputError(message);
  }
  return static_cast<Label>(found - kLabelNames.begin());
}

}  // namespace

ModelConventions::ModelConventions(const SegmentationNetwork::Config& config)
    : needs_softmax(config.output == "scores") {
  const std::vector<std::string> means = words_of(config.mean);
  const std::vector<std::string> deviations = words_of(config.deviation);
  if (means.size() != deviations.size() || (means.size() != 1 && means.size() != 3)) {
    throw InputError("semantics.mean and semantics.deviation: give three numbers each, or one each for a grey model");
  }
  for (std::size_t c = 0; c < means.size(); ++c) {
    const float deviation = number_of(deviations[c], "deviation");
    if (deviation <= 0) throw InputError("semantics.deviation: '" + deviations[c] + "' must be above zero");
    Plane plane{{}, -number_of(means[c], "mean") / deviation};
    if (means.size() == 1) {
      plane.rgb_weights = kLuma;
    } else {
      plane.rgb_weights[config.bgr ? 2 - c : c] = 1;
    }
    for (float& weight : plane.rgb_weights) weight /= deviation;
    planes.push_back(plane);
  }

  for (const std::string& word : words_of(config.classes)) labels.push_back(label_of(word));
  if (labels.empty()) {
    for (int c = 0; c < static_cast<int>(Label::kUnknown); ++c) labels.push_back(static_cast<Label>(c));
  }
}

}  // namespace omnibody

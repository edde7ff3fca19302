#include "key_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>
#include <vector>

#include "omnibody/platform/error.hpp"

namespace omnibody {
namespace {

bool parse(const Key& /*key*/, std::string_view text, bool& field) {
  std::string word(text);
  for (char& letter : word) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  const bool yes = word == "true" || word == "yes" || word == "on" || word == "1";
  const bool no = word == "false" || word == "no" || word == "off" || word == "0";
  if (yes || no) field = yes;
  return yes || no;
}

bool parse(const Key& key, std::string_view text, std::string& field) {
  if (!key.choices.empty() && std::ranges::find(key.choices, text) == key.choices.end()) return false;
  field = text;
  return true;
}

template <typename Number>
bool parse(const Key& key, std::string_view text, Number& field) {
  if (text.starts_with('+')) text.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  // Compared in the field's type, so that a float's own limits are in range. NaN fails.
  const bool in_range = value >= static_cast<Number>(key.min) && value <= static_cast<Number>(key.max);
  if (error != std::errc{} || end != text.data() + text.size() || !in_range) return false;
  field = value;
  return true;
}

/// Levenshtein's.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

/// A key given without its section is as near as one with a slip of one letter.
const Key& nearest(std::span<const Key> keys, std::string_view name) {
  return *std::ranges::min_element(keys, {}, [name](const Key& key) {
    const std::string_view last_part = std::string_view(key.name).substr(key.name.rfind('.') + 1);
    return std::min(edit_distance(key.name, name), edit_distance(last_part, name) + 1);
  });
}

}  // namespace

std::string value_text(const Key& key) {
  return std::visit([](const auto* field) { return fmt::to_string(*field); }, key.field);
}

std::string range_text(const Key& key) {
  if (std::holds_alternative<bool*>(key.field)) return "true or false";
  if (std::holds_alternative<std::string*>(key.field)) {
    return key.choices.empty() ? "any text" : fmt::format("{}", fmt::join(key.choices, " or "));
  }
  if (std::holds_alternative<int*>(key.field)) return fmt::format("a whole number from {} to {}", key.min, key.max);
  return fmt::format("{:g} to {:g}", key.min, key.max);
}

void assign(std::span<const Key> keys, std::string_view name, std::string_view text, std::string_view place) {
  const auto key = std::ranges::find(keys, name, &Key::name);
  if (key == keys.end()) {
    throw InputError(fmt::format("{}: unknown key '{}'; the nearest is '{}', and `omnibody config` lists them all",
                                 place, name, nearest(keys, name).name));
  }
  if (!std::visit([&](auto* field) { return parse(*key, text, *field); }, key->field)) {
    throw InputError(fmt::format("{}: {} cannot be '{}'; give {}", place, name, text, range_text(*key)));
  }
}

}  // namespace omnibody

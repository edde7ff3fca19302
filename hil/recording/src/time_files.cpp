#include "time_files.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "omnibody/recording/text_file.hpp"

namespace omnibody {
namespace {

constexpr std::size_t kMaxTimeFileBytes = 256U << 20U;
constexpr Nanoseconds kSecondNs = 1'000'000'000;
constexpr std::int64_t kMaxSeconds = 9'000'000'000;  // What fits in Nanoseconds.

// Plain decimals are taken digit by digit: a double would round a date.
std::optional<Nanoseconds> parse_seconds(const std::string& text) {
  const std::optional<double> seconds = parse_number(text);
  if (!seconds || *seconds < 0 || *seconds > kMaxSeconds) return std::nullopt;
  const std::size_t point = text.find('.');
  if (point == std::string::npos || text.find_first_of("eE") != std::string::npos) return std::llround(*seconds * 1e9);
  const std::string fraction = (text.substr(point + 1) + "000000000").substr(0, 9);
  return parse_integer(text.substr(0, point)).value_or(0) * kSecondNs + parse_integer(fraction).value_or(0);
}

// 2011-09-26 13:10:51.174740992
std::optional<Nanoseconds> parse_date(const std::string& text) {
  const std::vector<std::string> fields = split_fields(text, "-/: \tTZ");
  if (fields.size() != 6) return std::nullopt;
  constexpr int kLimits[] = {2250, 12, 31, 23, 59};
  int values[5] = {};
  for (int i = 0; i < 5; ++i) {
    const std::optional<std::int64_t> value = number_after("", fields[i]);
    if (!value || *value > kLimits[i]) return std::nullopt;
    values[i] = static_cast<int>(*value);
  }
  const auto date = std::chrono::year(values[0]) / values[1] / values[2];
  const std::optional<Nanoseconds> seconds_ns = parse_seconds(fields[5]);
  if (values[0] < 1970 || !date.ok() || !seconds_ns || *seconds_ns >= 61 * kSecondNs) return std::nullopt;
  const std::int64_t days = std::chrono::sys_days(date).time_since_epoch().count();
  return ((days * 24 + values[3]) * 60 + values[4]) * 60 * kSecondNs + *seconds_ns;
}

bool starts_like_a_number(const std::string& text) { return text.find_first_of("0123456789+-.") == 0; }

}  // namespace

std::vector<Shot> read_data_csv(const Path& file) {
  std::vector<Shot> shots;
  for (const TextLine& line : content_lines(read_text(file, kMaxTimeFileBytes))) {
    std::vector<std::string> fields = split_fields(line.text, ",;\t|");
    if (fields.size() == 1) fields = split_fields(line.text, " ");
    if (fields.empty() || fields[0].starts_with('#')) continue;
    const bool heading = shots.empty() && !starts_like_a_number(fields[0]) && !starts_like_a_number(fields.back());
    if (heading) continue;
    const std::optional<std::int64_t> stamp_ns = parse_integer(fields[0]);
    if (!stamp_ns || *stamp_ns < 0) {
      reject(file, line.place(), excerpt(fields[0]) + " is not a time; write whole nanoseconds with all their digits");
    }
    if (fields.size() < 2) reject(file, line.place(), "has no file name; a row is 'nanoseconds,file'");
    std::ranges::replace(fields[1], '\\', '/');
    shots.push_back({*stamp_ns, fields[1]});
  }
  if (shots.empty()) reject(file, "", "lists no image; a row is 'nanoseconds,file'");
  return shots;
}

std::vector<Nanoseconds> read_times(const Path& file) {
  std::vector<Nanoseconds> stamps_ns;
  for (TextLine& line : content_lines(read_text(file, kMaxTimeFileBytes))) {
    std::erase(line.text, '"');
    const bool is_date = line.text.find(':') != std::string::npos;
    const std::optional<Nanoseconds> stamp_ns = is_date ? parse_date(line.text) : parse_seconds(line.text);
    if (!stamp_ns) {
      reject(file, line.place(),
             excerpt(line.text) + " is not a time; write seconds with a decimal point, or YYYY-MM-DD hh:mm:ss.s");
    }
    stamps_ns.push_back(*stamp_ns);
  }
  return stamps_ns;
}

}  // namespace omnibody

#pragma once

#include <cstdint>
#include <string_view>

namespace omnibody {

// Lines for people, through spdlog's logger "omnibody": the program's own if it has registered one by the first line,
// else standard error. Logging allocates and may block, so no lane does it. A lane publishes what happened, and the
// reader or writer thread puts it into words.

void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

/// A warning that may come with every frame set: all are counted, the first few are logged.
class RepeatedWarning {
 public:
  static constexpr std::uint64_t kMaxLogged = 10;

  void raise(std::string_view message);
  std::uint64_t count() const noexcept { return count_; }

 private:
  std::uint64_t count_ = 0;
};

}  // namespace omnibody

#include "omnibody/platform/log.hpp"

#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <memory>

namespace omnibody {
namespace {

std::shared_ptr<spdlog::logger> find_or_make_logger() {
  if (auto registered = spdlog::get("omnibody")) return registered;
  auto made = std::make_shared<spdlog::logger>("omnibody", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
  // On a terminal, first wipe the line: a progress bar may stand there.
  made->set_pattern(isatty(STDERR_FILENO) != 0 ? "\r\033[K%^%l%$: %v" : "%l: %v");
  return made;
}

void log(spdlog::level::level_enum level, std::string_view message) {
  static const auto logger = find_or_make_logger();
  logger->log(level, spdlog::string_view_t(message.data(), message.size()));
}

}  // namespace

void log_info(std::string_view message) { log(spdlog::level::info, message); }
void log_warning(std::string_view message) { log(spdlog::level::warn, message); }
void log_error(std::string_view message) { log(spdlog::level::err, message); }

void RepeatedWarning::raise(std::string_view message) {
  if (++count_ <= kMaxLogged) log_warning(message);
  if (count_ == kMaxLogged) log_warning("further warnings of this kind are only counted");
}

}  // namespace omnibody

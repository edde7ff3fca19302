#include "command_line.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <iostream>
#include <utility>

#include "omnibody/platform/error.hpp"
#include "omnibody/platform/log.hpp"

namespace omnibody {
namespace {

constexpr int kDone = 0;
constexpr int kFailed = 1;
constexpr int kBadInput = 2;

std::string refuse_empty(const std::string& text) { return text.empty() ? "must not be empty" : ""; }

/// Unlike CLI::Range, this refuses NaN.
template <typename Number>
auto refuse_outside(Number min, Number max) {
  return [min, max](const std::string& text) {
    Number value{};
    const bool good = CLI::detail::lexical_cast(text, value) && value >= min && value <= max;
    return good ? "" : fmt::format("cannot be '{}'; give a number from {} to {}", text, min, max);
  };
}

}  // namespace

Command Command::subcommand(const char* name, const char* description, const char* examples) const {
  return Command(
      *app_->add_subcommand(name, description)->footer(*examples != 0 ? std::string("Examples:\n") + examples : ""));
}

void Command::require_subcommand() const { app_->require_subcommand(1); }

void Command::required(const char* name, const char* value, std::string& field, const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->check(refuse_empty)->required();
}

void Command::required(const char* name, const char* value, std::vector<std::string>& field, const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->check(refuse_empty)->required();
}

void Command::option(const char* name, const char* value, std::string& field, const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->check(refuse_empty)->default_str(field);
}

void Command::option(const char* name, const char* value, int& field, int min, int max, const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->check(refuse_outside(min, max));
}

void Command::option(const char* name, const char* value, double& field, double min, double max,
                     const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->check(refuse_outside(min, max));
}

void Command::option(const char* name, const char* value, std::vector<std::string>& field, const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->allow_extra_args(false);
}

void Command::option(const char* name, const char* value, std::vector<int>& field, const char* help) const {
  app_->add_option(name, field, help)->type_name(value)->allow_extra_args(false)->delimiter(',');
}

void Command::flag(const char* name, bool& field, const char* help) const { app_->add_flag(name, field, help); }

void Command::action(std::function<void()> run) const { app_->callback(std::move(run)); }

int run_command_line(int argc, char** argv, std::initializer_list<void (*)(Command)> subcommands) {
  CLI::App app("Real-time SLAM with moving objects, for a rig of cameras on a vehicle.", "omnibody");
  app.set_version_flag("--version", "omnibody " OMNIBODY_VERSION);
  app.require_subcommand(0, 1);
  for (const auto add : subcommands) add(Command(app));

  try {
    app.parse(argc, argv);
    if (app.get_subcommands().empty()) {
      std::cerr << app.help();
      return kBadInput;
    }
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return kDone;
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const std::string command = app.get_subcommands().empty() ? "" : app.get_subcommands().front()->get_name() + ' ';
    log_error(fmt::format("{}; see `omnibody {}--help`", error.what(), command));
    return kBadInput;
  } catch (const InputError& error) {
    log_error(error.what());
    return kBadInput;
  } catch (const std::bad_alloc&) {
    log_error("out of memory");
    return kFailed;
  } catch (const std::exception& error) {
    log_error(error.what());
    return kFailed;
  }
}

}  // namespace omnibody

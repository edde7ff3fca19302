#pragma once

#include <functional>
#include <initializer_list>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace omnibody {

/// A subcommand's options. It hides CLI11, whose header takes longer to compile than any subcommand.
/// A name is "NAME" for a positional argument, or such as "-o,--output". `value` is its placeholder in the help.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  Command subcommand(const char* name, const char* description, const char* examples = "") const;
  /// For a command that only groups others.
  void require_subcommand() const;

  void required(const char* name, const char* value, std::string& field, const char* help) const;
  /// One or more.
  void required(const char* name, const char* value, std::vector<std::string>& field, const char* help) const;
  void option(const char* name, const char* value, std::string& field, const char* help) const;
  void option(const char* name, const char* value, int& field, int min, int max, const char* help) const;
  void option(const char* name, const char* value, double& field, double min, double max, const char* help) const;
  /// May be given several times.
  void option(const char* name, const char* value, std::vector<std::string>& field, const char* help) const;
  /// Separated by commas.
  void option(const char* name, const char* value, std::vector<int>& field, const char* help) const;
  void flag(const char* name, bool& field, const char* help) const;

  /// What the subcommand does. It throws to fail, and keeps the options' fields alive.
  void action(std::function<void()> run) const;

 private:
  CLI::App* app_;
};

/// Runs the subcommand that the arguments name. Returns the exit status: 0 done, 2 bad usage or input, 1 other failure.
int run_command_line(int argc, char** argv, std::initializer_list<void (*)(Command)> subcommands);

}  // namespace omnibody

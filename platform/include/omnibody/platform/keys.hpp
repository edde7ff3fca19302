#pragma once

#include <string>
#include <variant>
#include <vector>

namespace omnibody {

/// One configuration key: a field of some stage's Config, whose initialiser is the default.
struct Key {
  std::string name;
  std::variant<bool*, int*, float*, double*, std::string*> field;
  double min = 0;
  double max = 0;
  std::vector<std::string> choices;  ///< For text; empty allows any.
  std::string meaning;
};

/// Collects keys. Each Config names its own in `void declare(Keys keys)`; parsing, validation and the reference page
/// all come from that.
class Keys {
 public:
  explicit Keys(std::vector<Key>& list) : list_(&list) {}

  /// The same list, with "name." before each key.
  Keys section(const char* name) const;

  void add(const char* name, bool& field, const char* meaning) const;
  void add(const char* name, int& field, int min, int max, const char* meaning) const;
  void add(const char* name, float& field, double min, double max, const char* meaning) const;
  void add(const char* name, double& field, double min, double max, const char* meaning) const;
  void add(const char* name, std::string& field, std::vector<std::string> choices, const char* meaning) const;

 private:
  std::vector<Key>* list_;
  std::string prefix_;
};

}  // namespace omnibody

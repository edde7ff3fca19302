#include "omnibody/platform/keys.hpp"

#include <utility>

namespace omnibody {

Keys Keys::section(const char* name) const {
  Keys inner = *this;
  inner.prefix_ += std::string(name) + '.';
  return inner;
}

void Keys::add(const char* name, bool& field, const char* meaning) const {
  list_->push_back({prefix_ + name, &field, 0, 1, {}, meaning});
}

void Keys::add(const char* name, int& field, int min, int max, const char* meaning) const {
  list_->push_back({prefix_ + name, &field, static_cast<double>(min), static_cast<double>(max), {}, meaning});
}

void Keys::add(const char* name, float& field, double min, double max, const char* meaning) const {
  list_->push_back({prefix_ + name, &field, min, max, {}, meaning});
}

void Keys::add(const char* name, double& field, double min, double max, const char* meaning) const {
  list_->push_back({prefix_ + name, &field, min, max, {}, meaning});
}

void Keys::add(const char* name, std::string& field, std::vector<std::string> choices, const char* meaning) const {
  list_->push_back({prefix_ + name, &field, 0, 0, std::move(choices), meaning});
}

}  // namespace omnibody

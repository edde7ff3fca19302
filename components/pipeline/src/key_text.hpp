#pragma once

#include <span>
#include <string>
#include <string_view>

#include "omnibody/platform/keys.hpp"

namespace omnibody {

/// The shortest text that reads back as the key's present value.
std::string value_text(const Key& key);
/// Such as "1 to 64".
std::string range_text(const Key& key);

/// Sets the named key from text, or throws an InputError that starts with `place`.
void assign(std::span<const Key> keys, std::string_view name, std::string_view text, std::string_view place);

}  // namespace omnibody

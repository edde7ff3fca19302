#pragma once

#include <string_view>

namespace omnibody {

/// The bytes of an ONNX file; none in a build without weights.
std::string_view built_in_model() noexcept;

}  // namespace omnibody

#pragma once

#include <stdexcept>

namespace omnibody {

/// Bad usage or input, found at start-up. The message names the file, the place and the remedy.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace omnibody

#pragma once

#include <atomic>

namespace omnibody {

/// From now on SIGINT and SIGTERM set the flag instead of ending the program. One that comes a second or more after
/// the first does end it.
const std::atomic<bool>& catch_interrupts();

}  // namespace omnibody

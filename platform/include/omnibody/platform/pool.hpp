#pragma once

#include <cstddef>
#include <vector>

#include "omnibody/platform/bounded_queue.hpp"

namespace omnibody {

/// A fixed number of large objects that any thread may borrow. One that is borrowed again still holds its old content.
template <typename T>
class Pool {
 public:
  Pool(std::size_t capacity, const T& prototype) : items_(capacity, prototype), free_(capacity) {
    for (T& item : items_) release(item);
  }

  T& acquire_or_wait() noexcept { return **free_.pop(); }
  /// Null when all are out.
  T* try_acquire() noexcept { return free_.try_pop().value_or(nullptr); }
  void release(T& item) noexcept { free_.push_or_wait(&item); }

 private:
  std::vector<T> items_;
  BoundedQueue<T*> free_;
};

}  // namespace omnibody

#pragma once

#include <condition_variable>
#include <cstddef>
#include <mutex>
#include <optional>
#include <vector>

namespace omnibody {

/// First in, first out, between any threads. For small messages: they are copied under a lock.
/// Each way to push names its policy for a full queue.
template <typename T>
class BoundedQueue {
 public:
  explicit BoundedQueue(std::size_t capacity) : items_(capacity) {}

  void push_or_wait(const T& item) noexcept {
    std::unique_lock lock(mutex_);
    has_room_.wait(lock, [this] { return size_ < items_.size(); });
    append(item, lock);
  }

  /// Returns the item that had to go, for the caller to count and release.
  std::optional<T> push_or_drop_oldest(const T& item) noexcept {
    std::unique_lock lock(mutex_);
    std::optional<T> dropped;
    if (size_ == items_.size()) dropped = remove_oldest();
    append(item, lock);
    return dropped;
  }

  /// Waits for an item; gives none once the queue is closed and empty.
  std::optional<T> pop() noexcept {
    std::unique_lock lock(mutex_);
    has_item_.wait(lock, [this] { return size_ > 0 || closed_; });
    return take(lock);
  }

  std::optional<T> try_pop() noexcept {
    std::unique_lock lock(mutex_);
    return take(lock);
  }

  /// Says that nothing more will be pushed.
  void close() noexcept {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    has_item_.notify_all();
  }

  std::size_t size() const noexcept {
    const std::lock_guard lock(mutex_);
    return size_;
  }

 private:
  void append(const T& item, std::unique_lock<std::mutex>& lock) noexcept {
    items_[(oldest_ + size_++) % items_.size()] = item;
    lock.unlock();
    has_item_.notify_one();
  }

  std::optional<T> take(std::unique_lock<std::mutex>& lock) noexcept {
    if (size_ == 0) return std::nullopt;
    const T item = remove_oldest();
    lock.unlock();
    has_room_.notify_one();
    return item;
  }

  T remove_oldest() noexcept {
    const T item = items_[oldest_];
    oldest_ = (oldest_ + 1) % items_.size();
    --size_;
    return item;
  }

  mutable std::mutex mutex_;
  std::condition_variable has_item_;
  std::condition_variable has_room_;
  std::vector<T> items_;
  std::size_t oldest_ = 0;
  std::size_t size_ = 0;
  bool closed_ = false;
};

}  // namespace omnibody

#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace omnibody {

/// A sequence in storage that never grows. Overflow policy: the newest element is refused, and counted.
template <typename T, typename Storage>
class BoundedVector {
 public:
  using value_type = T;

  BoundedVector() = default;
  explicit BoundedVector(std::size_t capacity) : items_(capacity) {}

  bool push_back(const T& item) noexcept {
    T* slot = grow();
    if (slot != nullptr) *slot = item;
    return slot != nullptr;
  }

  /// Appends an element that still holds what was last stored there; null when full.
  T* grow() noexcept {
    if (!full()) return &items_[size_++];
    ++refused_;
    return nullptr;
  }

  /// Keeps the order of the rest.
  template <typename Predicate>
  void erase_if(Predicate predicate) noexcept {
    size_ = static_cast<std::size_t>(std::remove_if(begin(), end(), predicate) - begin());
  }

  void truncate(std::size_t size) noexcept { size_ = std::min(size_, size); }
  void clear() noexcept { size_ = 0; }

  std::size_t size() const noexcept { return size_; }
  std::size_t capacity() const noexcept { return items_.size(); }
  bool empty() const noexcept { return size_ == 0; }
  bool full() const noexcept { return size_ == items_.size(); }
  std::uint64_t refused() const noexcept { return refused_; }

  T* data() noexcept { return items_.data(); }
  const T* data() const noexcept { return items_.data(); }
  T* begin() noexcept { return data(); }
  const T* begin() const noexcept { return data(); }
  T* end() noexcept { return data() + size_; }
  const T* end() const noexcept { return data() + size_; }
  T& operator[](std::size_t i) noexcept { return const_cast<T&>(std::as_const(*this)[i]); }
  const T& operator[](std::size_t i) const noexcept {
    assert(i < size_);
    return items_[i];
  }
  T& front() noexcept { return (*this)[0]; }
  const T& front() const noexcept { return (*this)[0]; }
  T& back() noexcept { return (*this)[size_ - 1]; }
  const T& back() const noexcept { return (*this)[size_ - 1]; }

 private:
  Storage items_{};
  std::size_t size_ = 0;
  std::uint64_t refused_ = 0;
};

/// The capacity comes from the configuration; the constructor takes the memory.
template <typename T>
using FixedVector = BoundedVector<T, std::vector<T>>;

/// The capacity is part of the type; the elements live inside the object.
template <typename T, std::size_t Capacity>
using InlineVector = BoundedVector<T, std::array<T, Capacity>>;

}  // namespace omnibody

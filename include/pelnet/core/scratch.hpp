// Working memory that the caller owns, so that tools allocate nothing after set-up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "pelnet/core/result.hpp"

namespace pelnet {

/// Bytes of any alignment and content, at least as many as the tool's `scratch_size()`.
/// Calls that run at the same time each need their own.
struct Scratch {
  void* data = nullptr;
  std::size_t size = 0;

  Scratch() = default;
  Scratch(void* bytes, std::size_t count) : data(bytes), size(count) {}
  Scratch(std::vector<std::byte>& bytes) : data(bytes.data()), size(bytes.size()) {}
};

namespace detail {

inline Status check_scratch(const Scratch& scratch, std::size_t needed) {
  if (scratch.size >= needed && (scratch.data != nullptr || needed == 0)) return {};
  return Status(Error::invalid_argument, "scratch has ", scratch.data != nullptr ? scratch.size : 0,
                " bytes; this call needs ", needed);
}

/// Hands out cache-line-aligned arrays. Without memory it only counts, so that one function
/// both sizes a tool's scratch and lays it out.
class Arena {
 public:
  static constexpr std::size_t alignment = 64;

  Arena() = default;
  explicit Arena(const Scratch& scratch) : base_(static_cast<std::byte*>(scratch.data)) {
    base_ += (0 - reinterpret_cast<std::uintptr_t>(base_)) % alignment;
  }

  template <class T>
  T* take(std::size_t count) {
    T* const array = base_ != nullptr ? reinterpret_cast<T*>(base_ + used_) : nullptr;
    used_ += (count * sizeof(T) + alignment - 1) / alignment * alignment;
    return array;
  }

  /// The scratch size that holds everything taken so far.
  std::size_t size() const { return used_ + alignment; }

 private:
  std::byte* base_ = nullptr;
  std::size_t used_ = 0;
};

/// The part of `scratch` that belongs to one worker.
inline Scratch slice(const Scratch& scratch, std::size_t bytes_each, int worker) {
  return {static_cast<std::byte*>(scratch.data) + bytes_each * static_cast<std::size_t>(worker),
          bytes_each};
}

}  // namespace detail
}  // namespace pelnet

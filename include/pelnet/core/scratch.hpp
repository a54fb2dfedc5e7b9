// Working memory that the caller owns, so that tools allocate nothing after set-up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "pelnet/core/result.hpp"

namespace pelnet {

/// Scratch may have any alignment and content. It must have at least as many bytes as the tool's
/// `scratch_size()`, and calls that run at the same time each need their own.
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

/// A bump allocator, which hands out arrays that are aligned to cache lines. An arena without
/// memory only counts, so the same function can both size a tool's scratch and lay it out.
class Arena {
 public:
  static constexpr std::size_t alignment = 64;

  Arena() = default;
  explicit Arena(const Scratch& scratch) : base_(static_cast<std::byte*>(scratch.data)) {
    const std::size_t to_next_line = (0 - reinterpret_cast<std::uintptr_t>(base_)) % alignment;
    base_ += to_next_line;
  }

  /// Returns an uninitialised array, or null if the arena only counts.
  template <class T>
  T* take(std::size_t count) {
    T* const array = base_ != nullptr ? reinterpret_cast<T*>(base_ + used_) : nullptr;
    used_ += (count * sizeof(T) + alignment - 1) / alignment * alignment;
    return array;
  }

  /// Returns the size of scratch that holds everything taken so far, whatever its alignment.
  std::size_t size() const { return used_ + alignment; }

 private:
  std::byte* base_ = nullptr;
  std::size_t used_ = 0;
};

/// Returns the part of `scratch` that belongs to one worker.
inline Scratch slice(const Scratch& scratch, std::size_t bytes_each, int worker) {
  return {static_cast<std::byte*>(scratch.data) + bytes_each * static_cast<std::size_t>(worker),
          bytes_each};
}

}  // namespace detail
}  // namespace pelnet

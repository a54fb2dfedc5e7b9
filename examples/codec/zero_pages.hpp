// Memory for pictures that costs nothing until it is written. A damaged stream that claims a huge
// picture then fails before it has taken much.
#pragma once

#include <cstdlib>
#include <new>
#include <type_traits>

namespace pelnet::codec {

/// An allocator for a vector of integers that is never resized. The system's fresh pages are zero
/// already, so the vector's elements are not cleared again.
template <class T>
struct ZeroPages {
  static_assert(std::is_integral_v<T>);
  using value_type = T;

  ZeroPages() = default;
  template <class Other>
  explicit ZeroPages(const ZeroPages<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    void* const memory = std::calloc(count, sizeof(T));
    if (memory == nullptr) throw std::bad_alloc();
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t /*count*/) { std::free(memory); }
  void construct(T* /*element*/) {}

  bool operator==(const ZeroPages& /*other*/) const { return true; }
  bool operator!=(const ZeroPages& /*other*/) const { return false; }
};

}  // namespace pelnet::codec

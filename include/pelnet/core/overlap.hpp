// Whether views share memory. Views that interleave, such as two fields or the two halves of a
// picture, share none.
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// A view as runs of bytes, lowest first.
struct ByteRows {
  std::uintptr_t first;
  std::uintptr_t pitch;
  std::uintptr_t length;
  std::uintptr_t count;

  template <class T>
  explicit ByteRows(const Plane<T>& plane)
      : first(reinterpret_cast<std::uintptr_t>(plane.row(plane.stride < 0 ? plane.height - 1 : 0))),
        pitch(std::max<std::uintptr_t>(
            static_cast<std::uintptr_t>(std::abs(plane.stride)) * sizeof(T), 1)),
        length(static_cast<std::uintptr_t>(plane.width) * sizeof(T)),
        count(static_cast<std::uintptr_t>(plane.height)) {}

  std::uintptr_t end() const { return first + (count - 1) * pitch + length; }

  bool meets(const ByteRows& other) const {
    if (end() <= other.first || other.end() <= first) return false;
    for (std::uintptr_t i = 0; i < count; ++i) {
      const std::uintptr_t start = first + i * pitch, first_end = other.first + other.length;
      // The other's first row that ends after this one starts.
      const std::uintptr_t next = start < first_end ? 0 : (start - first_end) / other.pitch + 1;
      if (next < other.count && other.first + next * other.pitch < start + length) return true;
    }
    return false;
  }
};

template <class A, class B>
bool overlaps(const Plane<A>& a, const Plane<B>& b) {
  return !a.empty() && !b.empty() && ByteRows(a).meets(ByteRows(b));
}

template <class A, class B>
bool overlaps(const Picture<A>& a, const Plane<B>& b) {
  for (int p = 0; p < a.plane_count(); ++p) {
    if (overlaps(a.planes[p], b)) return true;
  }
  return false;
}

template <class A, class B>
bool overlaps(const Picture<A>& a, const Picture<B>& b) {
  for (int p = 0; p < b.plane_count(); ++p) {
    if (overlaps(a, b.planes[p])) return true;
  }
  return false;
}

/// For work that is safe in place: whether two views of one size overlap without being the same.
template <class A, class B>
bool overlaps_shifted(const Plane<A>& a, const Plane<B>& b) {
  return !(a.data == b.data && (a.stride == b.stride || a.height == 1)) && overlaps(a, b);
}

inline Status in_place(const char* tool, const char* input) {
  return Status(Error::invalid_argument, tool, " cannot work in place: an output overlaps ", input);
}

/// `out` and `in` are planes or pictures that have been checked.
template <class Out, class In>
Status check_apart(const char* tool, const Out& out, const In& in, const char* name) {
  return overlaps(out, in) ? in_place(tool, name) : Status();
}

}  // namespace pelnet::detail

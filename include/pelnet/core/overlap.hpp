// Finds whether views share memory. Views that only interleave, such as two fields or the two
// halves of a picture, share none.
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// The addresses that a view covers, as evenly spaced rows of bytes.
struct ByteRows {
  std::uintptr_t first;   ///< The lowest address, even if the view's stride is negative.
  std::uintptr_t pitch;   ///< The bytes from one row to the next. It is at least 1.
  std::uintptr_t length;  ///< The bytes in each row.
  std::uintptr_t count;

  template <class T>
  explicit ByteRows(const Plane<T>& plane) {
    const int lowest_row = plane.stride < 0 ? plane.height - 1 : 0;
    const auto stride = static_cast<std::uintptr_t>(std::abs(plane.stride));
    first = reinterpret_cast<std::uintptr_t>(plane.row(lowest_row));
    pitch = std::max<std::uintptr_t>(stride * sizeof(T), 1);
    length = static_cast<std::uintptr_t>(plane.width) * sizeof(T);
    count = static_cast<std::uintptr_t>(plane.height);
  }

  std::uintptr_t row_start(std::uintptr_t row) const { return first + row * pitch; }
  std::uintptr_t end() const { return row_start(count - 1) + length; }

  /// Returns the first row that ends after `address`. It may be beyond the last.
  std::uintptr_t first_row_after(std::uintptr_t address) const {
    const std::uintptr_t first_end = first + length;
    return address < first_end ? 0 : (address - first_end) / pitch + 1;
  }

  bool overlaps(const ByteRows& other) const {
    if (end() <= other.first || other.end() <= first) return false;
    for (std::uintptr_t row = 0; row < count; ++row) {
      const std::uintptr_t start = row_start(row);
      const std::uintptr_t theirs = other.first_row_after(start);
      if (theirs < other.count && other.row_start(theirs) < start + length) return true;
    }
    return false;
  }
};

template <class A, class B>
bool overlaps(const Plane<A>& a, const Plane<B>& b) {
  return !a.empty() && !b.empty() && ByteRows(a).overlaps(ByteRows(b));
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

/// Returns whether two views of one size overlap without being the same view. Work that is safe in
/// place must refuse just that.
template <class A, class B>
bool overlaps_shifted(const Plane<A>& a, const Plane<B>& b) {
  const bool same_view = a.data == b.data && (a.stride == b.stride || a.height == 1);
  return !same_view && overlaps(a, b);
}

/// Returns the error for an output that overlaps `input`.
inline Status in_place(const char* tool, const char* input) {
  return Status(Error::invalid_argument, tool, " cannot work in place: an output overlaps ", input);
}

/// Fails if `out` overlaps `in`. They are planes or pictures that have been checked.
template <class Out, class In>
Status check_apart(const char* tool, const Out& out, const In& in, const char* name) {
  return overlaps(out, in) ? in_place(tool, name) : Status();
}

}  // namespace pelnet::detail

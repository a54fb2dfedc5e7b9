// Measures the heap. heap.cpp replaces operator new and operator delete in each program that has
// it.
#pragma once

#include <cstddef>

namespace check {

/// Returns how often this program has called operator new.
long allocations();

/// Makes every allocation fail after this many more. A negative number lifts the limit.
void limit_allocations(long allowed);

/// Counts from its construction on. Bytes are those that were asked for, without the allocator's
/// own overhead. Only one meter may be in use at a time.
class HeapMeter {
 public:
  HeapMeter();

  long allocations() const;
  /// Returns the bytes that are in use now.
  std::ptrdiff_t held() const;
  /// Returns the most bytes that were in use at one time.
  std::ptrdiff_t peak() const;

 private:
  long allocations_before_;
  std::ptrdiff_t bytes_before_;
};

}  // namespace check

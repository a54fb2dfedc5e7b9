// A picture without gaps between its rows, and a smooth pattern to paint on it.
#pragma once

#include <cmath>

#include "support/support.hpp"

namespace test {

/// A picture that owns exactly its samples. A negative `shift_x` makes it monochrome.
template <class T>
struct Owned {
  Owned(int width, int height, int depth = 8, int shift_x = 1, int shift_y = 1) : bit_depth(depth) {
    planes.emplace_back(width, height);
    for (int p = 1; p < 3 && shift_x >= 0; ++p) {
      planes.emplace_back(pelnet::detail::ceil_div(width, 1 << shift_x),
                          pelnet::detail::ceil_div(height, 1 << shift_y));
    }
  }

  pelnet::Picture<T> view() {
    pelnet::Picture<T> picture{{}, bit_depth};
    for (std::size_t p = 0; p < planes.size(); ++p) picture.planes[p] = planes[p].view();
    return picture;
  }

  /// Sets each sample to `value(plane, x, y)`.
  template <class Value>
  Owned& paint(const Value& value) {
    const pelnet::Picture<T> picture = view();
    for (int p = 0; p < picture.plane_count(); ++p) {
      for (int y = 0; y < picture.planes[p].height; ++y) {
        for (int x = 0; x < picture.planes[p].width; ++x)
          picture.planes[p].at(x, y) = static_cast<T>(value(p, x, y));
      }
    }
    return *this;
  }

  bool operator==(const Owned& other) const {
    for (std::size_t p = 0; p < planes.size(); ++p) {
      if (planes[p].samples != other.planes[p].samples) return false;
    }
    return true;
  }

  std::vector<Buffer<T>> planes;
  int bit_depth;
};

/// Returns a value from 0.15 to 0.85.
inline double waves(int plane, int x, int y) {
  return 0.5 + 0.25 * std::sin(0.21 * x + 0.13 * y + plane) + 0.1 * std::sin(0.05 * x - 0.6 * y);
}

}  // namespace test

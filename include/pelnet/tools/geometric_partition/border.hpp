// The decoded samples that touch a block, and the steps among them.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/line.hpp"
#include "pelnet/tools/neighbours.hpp"

namespace pelnet::detail::geometric {

/// One path: up the left column, through the corner, along the row above.
struct Border {
  static constexpr int corner = 2 * max_size;

  int samples[2 * corner + 1];
  int first = corner + 1;  // the available part, both ends included
  int last = corner - 1;

  int above(int x) const { return samples[corner + 1 + x]; }
  int left(int y) const { return samples[corner - 1 - y]; }

  /// Reads up to `beyond` samples past each end of the block. What is unavailable repeats the
  /// nearest sample, or is `fallback`.
  template <class T>
  void gather(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours, int beyond,
              int fallback) {
    const int size = block.width;
    const int rows = neighbours.left ? size + std::min(neighbours.below_left, beyond) : 0;
    const int columns = neighbours.above ? size + std::min(neighbours.above_right, beyond) : 0;
    for (int y = 0; y < rows; ++y) samples[corner - 1 - y] = picture.at(block.x - 1, block.y + y);
    for (int x = 0; x < columns; ++x) {
      samples[corner + 1 + x] = picture.at(block.x + x, block.y - 1);
    }
    samples[corner] = rows + columns == 0 ? fallback
                                          : picture.at(block.x - (rows > 0 ? 1 : 0),
                                                       block.y - (columns > 0 ? 1 : 0));
    first = rows > 0 ? corner - rows : corner + 1;
    last = columns > 0 ? corner + columns : corner - 1;
    for (int y = rows; y < size; ++y) samples[corner - 1 - y] = samples[corner];
    for (int x = columns; x < size; ++x) samples[corner + 1 + x] = samples[corner];
  }

  /// The change from sample `at` to the next.
  int rise(int at) const { return samples[at + 1] - samples[at]; }

  /// Where the largest change in [begin, end) is, or -1 if none exceeds `threshold`.
  int largest_step(int begin, int end, int threshold) const {
    int found = -1;
    for (int at = std::max(begin, first); at < std::min(end, last); ++at) {
      if (std::abs(rise(at)) <= threshold) continue;
      threshold = std::abs(rise(at));
      found = at;
    }
    return found;
  }

  /// Up to `most` distinct steps, largest first. Returns how many.
  int find_steps(int threshold, int* steps, int most) const {
    int count = 0;
    for (int at = first; at < last; ++at) {
      const int sign = rise(at) < 0 ? -1 : 1, height = sign * rise(at);
      if (height <= threshold) continue;
      // A blurred edge is one step, at its steepest.
      if (at > first && sign * rise(at - 1) >= height) continue;
      if (at + 1 < last && sign * rise(at + 1) > height) continue;
      int place = count;
      for (; place > 0 && std::abs(rise(steps[place - 1])) < height; --place) {
        if (place < most) steps[place] = steps[place - 1];
      }
      if (place < most) steps[place] = at;
      count = std::min(count + 1, most);
    }
    return count;
  }
};

}  // namespace pelnet::detail::geometric

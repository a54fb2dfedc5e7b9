// The decoded samples that touch a block, and the depth steps among them.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <optional>

#include "pelnet/core/assert.hpp"
#include "pelnet/tools/geometric_partition/line.hpp"
#include "pelnet/tools/neighbours.hpp"

namespace pelnet::detail::geometric {

/// The border is one path: up the left column, through the corner, and along the row above. A step
/// is a jump in depth between two consecutive samples, and has the index of the first.
///
///     corner       corner + 1   corner + 2  ...
///     corner - 1   +-------------------------
///     corner - 2   |  the block
struct Border {
  static constexpr int corner = 2 * max_size;
  static constexpr int length = 2 * corner + 1;

  int samples[length];
  /// The samples from `first` to `last`, both included, are available.
  int first = corner + 1;
  int last = corner - 1;

  static constexpr int above_index(int x) { return corner + 1 + x; }
  static constexpr int left_index(int y) { return corner - 1 - y; }
  int above(int x) const { return samples[above_index(x)]; }
  int left(int y) const { return samples[left_index(y)]; }
  bool is_available(int index) const { return index >= first && index <= last; }

  /// Reads up to `beyond` samples past each end of the block. An unavailable side repeats the
  /// nearest sample of the other. If both are unavailable, all samples are `fallback`.
  template <class T>
  void gather(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours, int beyond,
              int fallback) {
    const int size = block.width;
    PELNET_ASSERT(size + beyond <= corner);
    const int rows = neighbours.left ? size + std::min(neighbours.below_left, beyond) : 0;
    const int columns = neighbours.above ? size + std::min(neighbours.above_right, beyond) : 0;
    for (int y = 0; y < rows; ++y) samples[left_index(y)] = picture.at(block.x - 1, block.y + y);
    for (int x = 0; x < columns; ++x)
      samples[above_index(x)] = picture.at(block.x + x, block.y - 1);
    samples[corner] = fallback;
    if (neighbours.left || neighbours.above) {
      const int x = neighbours.left ? block.x - 1 : block.x;
      const int y = neighbours.above ? block.y - 1 : block.y;
      samples[corner] = picture.at(x, y);
    }
    // The corner is available only if both sides are.
    first = neighbours.left ? corner - rows : corner + 1;
    last = neighbours.above ? corner + columns : corner - 1;
    for (int y = rows; y < size; ++y) samples[left_index(y)] = samples[corner];
    for (int x = columns; x < size; ++x) samples[above_index(x)] = samples[corner];
  }

  /// Returns the change from sample `at` to the next.
  int rise(int at) const { return samples[at + 1] - samples[at]; }
  int height(int at) const { return std::abs(rise(at)); }

  /// Returns the highest step from `begin` up to `end`, if it exceeds `threshold`. Of equal steps
  /// it returns the first.
  std::optional<int> highest_step(int begin, int end, int threshold) const {
    std::optional<int> found;
    int highest = threshold;
    for (int at = std::max(begin, first); at < std::min(end, last); ++at) {
      if (height(at) <= highest) continue;
      highest = height(at);
      found = at;
    }
    return found;
  }

  /// Writes up to `most` distinct steps that exceed `threshold`, highest first, and returns how
  /// many.
  int find_steps(int threshold, int* steps, int most) const {
    int count = 0;
    for (int at = first; at < last; ++at) {
      if (height(at) <= threshold || !is_steepest_of_its_edge(at)) continue;
      // This is an insertion sort, which drops whatever falls off the end.
      int place = count;
      while (place > 0 && height(steps[place - 1]) < height(at)) {
        if (place < most) steps[place] = steps[place - 1];
        --place;
      }
      if (place < most) steps[place] = at;
      count = std::min(count + 1, most);
    }
    return count;
  }

 private:
  /// A blurred edge counts as one step, where it is steepest. Of two equal rises the first counts.
  bool is_steepest_of_its_edge(int at) const {
    const int sign = rise(at) < 0 ? -1 : 1;
    if (at > first && sign * rise(at - 1) >= height(at)) return false;
    return at + 1 >= last || sign * rise(at + 1) <= height(at);
  }
};

}  // namespace pelnet::detail::geometric

// Motion vectors, and the grids that hold one entry for each 8x8 block.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/interpolate/kernels/matching.hpp"

namespace pelnet::detail::interpolation {

/// A position or an offset. Each use says whether it counts samples or blocks.
struct Point {
  int x = 0;
  int y = 0;
};

/// The offsets above, left, right and below. The order defines bits, since the earlier of two
/// equally good candidates wins.
inline constexpr Point four_neighbours[] = {{0, -1}, {-1, 0}, {1, 0}, {0, 1}};

/// The motion of a block of the middle picture, in eighths of a sample. It is symmetric: the
/// block's content lies at -vector in the first picture and at +vector in the second.
struct MotionVector {
  int x = 0;
  int y = 0;

  bool operator==(const MotionVector& other) const { return x == other.x && y == other.y; }
  MotionVector operator-() const { return {-x, -y}; }

  /// Distances and lengths are in the L1 norm.
  int distance(const MotionVector& other) const {
    return std::abs(x - other.x) + std::abs(y - other.y);
  }
  int length() const { return std::abs(x) + std::abs(y); }

  /// Limits each component to -limit..limit.
  MotionVector clamped(int limit) const {
    return {std::clamp(x, -limit, limit), std::clamp(y, -limit, limit)};
  }

  /// The offset from the first picture to the second, which is twice the vector, rounded to whole
  /// samples.
  Point displacement() const {
    constexpr int rounding = whole_sample / 4;
    return {(x + rounding) >> (vector_bits - 1), (y + rounding) >> (vector_bits - 1)};
  }
};

/// A motion vector for each block.
using MotionField = Plane<MotionVector>;

/// The largest component of a motion vector, in samples. Content may move twice as far between the
/// two pictures.
inline constexpr int search_range = 48;

/// +1 for the first picture and -1 for the second: the sign with which a displacement leads from
/// that picture to the other one.
constexpr int direction_from(int picture) { return 1 - 2 * picture; }

/// The entry at (x, y), or the nearest one if that is outside the plane.
template <class T>
const T& nearest(const Plane<T>& plane, int x, int y) {
  return plane.at(std::clamp(x, 0, plane.width - 1), std::clamp(y, 0, plane.height - 1));
}

template <class T>
Plane<T> take_plane(Arena& arena, int width, int height) {
  return {arena.take<T>(static_cast<std::size_t>(width * height)), width, width, height};
}

/// Sets the plane's size, and each entry to `choose(x, y)`. Rows run in parallel. The size must not
/// exceed that with which the plane was taken.
template <class T, class Choose>
void fill(Plane<T>& plane, Size size, const Context& context, const Choose& choose) {
  PELNET_ASSERT(size.width <= plane.stride);
  plane.width = size.width;
  plane.height = size.height;
  parallel_for(context, size.height, [&](int y, int /*worker*/) {
    for (int x = 0; x < size.width; ++x) plane.at(x, y) = choose(x, y);
  });
}

}  // namespace pelnet::detail::interpolation

// The three pictures of one call of the interpolator.
#pragma once

#include "pelnet/core/components.hpp"
#include "pelnet/tools/interpolate/input_planes.hpp"

namespace pelnet::detail::interpolation {

/// Compares `count` samples from column `x` of row `y` on.
template <class T>
bool rows_equal(const Component<const T>& a, const Component<const T>& b, int x, int y, int count) {
  if (a.step == 1 && b.step == 1) return std::equal(&a.at(x, y), &a.at(x, y) + count, &b.at(x, y));
  for (int i = x; i < x + count; ++i) {
    if (a.at(i, y) != b.at(i, y)) return false;
  }
  return true;
}

/// Areas are in luma samples, and start on the grid of blocks.
template <class T>
struct Pictures {
  Components<const T> first;
  Components<const T> second;
  Components<T> middle;
  /// The cut test may add a fade's compensation to this.
  InputPlanes<T> luma{{first[0].plane, second[0].plane}, first.bit_depth};

  InputPlanes<T> inputs(int plane) const {
    if (plane == 0) return luma;
    return {{first[plane].plane, second[plane].plane},
            first.bit_depth,
            {},
            {first[plane].step, second[plane].step}};
  }

  /// log2 of a plane's subsampling.
  int shift_x(int plane) const { return first.shift_x(plane); }
  int shift_y(int plane) const { return first.shift_y(plane); }

  /// The same area in a plane's own samples.
  Rect in_plane(int plane, const Rect& area) const {
    const int across = shift_x(plane);
    const int down = shift_y(plane);
    return {area.x >> across, area.y >> down, ceil_div(area.width, 1 << across),
            ceil_div(area.height, 1 << down)};
  }

  /// Copies an area of the first picture to the middle one.
  void copy_first(const Rect& area) const {
    for (int plane = 0; plane < first.count(); ++plane) {
      const Rect r = in_plane(plane, area);
      for (int y = r.y; y < r.y + r.height; ++y)
        copy_samples(first[plane], middle[plane], r.x, y, r.width);
    }
  }

  /// Whether the two inputs have the same samples in an area, in every plane.
  bool inputs_equal(const Rect& area) const {
    for (int plane = 0; plane < first.count(); ++plane) {
      const Rect r = in_plane(plane, area);
      for (int y = r.y; y < r.y + r.height; ++y) {
        if (!rows_equal(first[plane], second[plane], r.x, y, r.width)) return false;
      }
    }
    return true;
  }
};

}  // namespace pelnet::detail::interpolation

// The three pictures of one call of the interpolator.
#pragma once

#include "pelnet/tools/interpolate/input_planes.hpp"

namespace pelnet::detail::interpolation {

/// Areas are in luma samples, and start on the grid of blocks.
template <class T>
struct Pictures {
  const Picture<const T>& first;
  const Picture<const T>& second;
  const Picture<T>& middle;
  /// The cut test may add a fade's compensation to this.
  InputPlanes<T> luma{{first.planes[0], second.planes[0]}, first.bit_depth};

  InputPlanes<T> inputs(int plane) const {
    if (plane == 0) return luma;
    return {{first.planes[plane], second.planes[plane]}, first.bit_depth};
  }

  /// log2 of a plane's subsampling.
  int shift_x(int plane) const {
    return plane == 0 ? 0 : subsampling(first.width(), first.planes[plane].width);
  }
  int shift_y(int plane) const {
    return plane == 0 ? 0 : subsampling(first.height(), first.planes[plane].height);
  }

  /// The same area in a plane's own samples.
  Rect in_plane(int plane, const Rect& area) const {
    const int across = shift_x(plane);
    const int down = shift_y(plane);
    return {area.x >> across, area.y >> down, ceil_div(area.width, 1 << across),
            ceil_div(area.height, 1 << down)};
  }

  /// Copies an area of the first picture to the middle one.
  void copy_first(const Rect& area) const {
    for (int plane = 0; plane < first.plane_count(); ++plane) {
      const Rect r = in_plane(plane, area);
      for (int y = r.y; y < r.y + r.height; ++y)
        std::copy_n(&first.planes[plane].at(r.x, y), r.width, &middle.planes[plane].at(r.x, y));
    }
  }

  /// Whether the two inputs have the same samples in an area, in every plane.
  bool inputs_equal(const Rect& area) const {
    for (int plane = 0; plane < first.plane_count(); ++plane) {
      const Rect r = in_plane(plane, area);
      for (int y = r.y; y < r.y + r.height; ++y) {
        const T* const row = &first.planes[plane].at(r.x, y);
        if (!std::equal(row, row + r.width, &second.planes[plane].at(r.x, y))) return false;
      }
    }
    return true;
  }
};

}  // namespace pelnet::detail::interpolation

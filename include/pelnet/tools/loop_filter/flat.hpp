// Keeps flat areas as they were decoded. There a network sees nothing but its biases, and the
// decoded samples are often exact, so that a stray change of one level would cost decibels.
#pragma once

#include <algorithm>
#include <type_traits>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"

namespace pelnet::detail::filter {

/// Cells lie on the grid of coding blocks. One is flat only if a quarter of a cell around it is
/// too, so that a step between two flat blocks is still smoothed. In luma samples.
inline constexpr int flat_cell = 8, flat_margin = 2;

template <class T>
class FlatAreas {
 public:
  /// The pictures are a lone plane or 4:2:0. `region` is in luma samples.
  FlatAreas(const Picture<const T>& in, const Picture<T>& out, const Rect& region)
      : in_(in), out_(out), region_(region) {}

  void restore(const Context& context) const {
    const int top = region_.y / flat_cell, left = region_.x / flat_cell;
    const int bottom = ceil_div(region_.y + region_.height, flat_cell);
    const int right = ceil_div(region_.x + region_.width, flat_cell);
    for_each_row(context, bottom - top, [&](int row) {
      for (int column = left; column < right; ++column)
        restore_cell(column * flat_cell, (top + row) * flat_cell);
    });
  }

 private:
  /// Flat chroma under an edge in luma is where the filter gains most, unless the picture is grey.
  void restore_cell(int x, int y) const {
    const bool flat = is_flat(0, x, y);
    if (flat) copy(0, x, y);
    for (int p = 1; p < in_.plane_count(); ++p) {
      const bool grey = in_.planes[p].at(x / 2, y / 2) == 1 << (in_.bit_depth - 1);
      if ((flat || grey) && is_flat(p, x, y)) copy(p, x, y);
    }
  }

  /// The part of `bounds` within `margin` of a cell, in a plane's own samples. A chroma sample
  /// belongs where its top-left luma sample does.
  static Rect part(int plane, int x, int y, int margin, const Rect& bounds) {
    const auto own = [plane](int luma) { return plane == 0 ? luma : ceil_div(luma, 2); };
    const int left = own(std::max(x - margin, bounds.x)), top = own(std::max(y - margin, bounds.y));
    return {left, top, own(std::min(x + flat_cell + margin, bounds.x + bounds.width)) - left,
            own(std::min(y + flat_cell + margin, bounds.y + bounds.height)) - top};
  }

  bool is_flat(int plane, int x, int y) const {
    const Rect area = part(plane, x, y, flat_margin, {0, 0, in_.width(), in_.height()});
    const Plane<const T> samples = in_.planes[plane].crop(area);
    const T value = samples.at(0, 0);
    // Two corners settle nearly every cell of a photograph.
    if (samples.at(area.width - 1, area.height - 1) != value) return false;
    for (int row = 0; row < area.height; ++row) {
      if (std::count(samples.row(row), samples.row(row) + area.width, value) != area.width)
        return false;
    }
    return true;
  }

  void copy(int plane, int x, int y) const {
    const Rect area = part(plane, x, y, 0, region_);
    // Samples above the peak count as the peak, as they do in the network's path.
    const int peak = (1 << in_.bit_depth) - 1;
    for (int row = area.y; area.width > 0 && row < area.y + area.height; ++row) {
      const int value = static_cast<std::make_unsigned_t<T>>(in_.planes[plane].at(area.x, row));
      std::fill_n(&out_.planes[plane].at(area.x, row), area.width,
                  static_cast<T>(std::min(value, peak)));
    }
  }

  const Picture<const T>& in_;
  const Picture<T>& out_;
  Rect region_;
};

}  // namespace pelnet::detail::filter

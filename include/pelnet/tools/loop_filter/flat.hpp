// Restores the decoded samples of flat areas, after a filter has run.
//
// In a flat area a network's output comes from its biases alone. The decoded samples there are
// often exact, so changing them even by one would cost decibels.
#pragma once

#include <algorithm>
#include <type_traits>

#include "pelnet/core/components.hpp"
#include "pelnet/core/context.hpp"

namespace pelnet::detail::filter {

/// Flatness is decided for cells of this many luma samples a side, on the grid of coding blocks.
inline constexpr int flat_cell = 8;
/// A cell is flat only if this many luma samples around it have its value too. So the filter still
/// smooths an edge between two flat blocks.
inline constexpr int flat_margin = 2;

template <class T>
class FlatAreas {
 public:
  /// The pictures are a lone plane or 4:2:0. `region` is in luma samples.
  FlatAreas(const Components<const T>& in, const Components<T>& out, const Rect& region)
      : in_(in), out_(out), region_(region) {}

  /// Copies the flat cells of the region from the input to the output.
  void restore(const Context& context) const {
    const int left = region_.x / flat_cell;
    const int top = region_.y / flat_cell;
    const int right = ceil_div(region_.x + region_.width, flat_cell);
    const int bottom = ceil_div(region_.y + region_.height, flat_cell);
    for_each_row(context, bottom - top, [&](int row) {
      for (int column = left; column < right; ++column)
        restore_cell(column * flat_cell, (top + row) * flat_cell);
    });
  }

 private:
  // Below, (x, y) is the top-left luma sample of a cell.

  /// Flat chroma under an edge in luma is where the filter gains most, so it stays filtered. The
  /// exception is neutral chroma, which keeps a grey picture grey.
  void restore_cell(int x, int y) const {
    const bool flat_luma = is_flat(0, x, y);
    if (flat_luma) copy_cell(0, x, y);
    const int neutral = 1 << (in_.bit_depth - 1);
    for (int plane = 1; plane < in_.count(); ++plane) {
      const bool grey = in_[plane].at(x / 2, y / 2) == neutral;
      if ((flat_luma || grey) && is_flat(plane, x, y)) copy_cell(plane, x, y);
    }
  }

  /// Returns a cell and `margin` luma samples around it, clipped to `bounds`, in a plane's own
  /// samples. A chroma sample belongs where its top-left luma sample does.
  static Rect cell_area(int plane, int x, int y, int margin, const Rect& bounds) {
    const auto in_plane = [plane](int luma) { return plane == 0 ? luma : ceil_div(luma, 2); };
    const int left = in_plane(std::max(x - margin, bounds.x));
    const int top = in_plane(std::max(y - margin, bounds.y));
    const int right = in_plane(std::min(x + flat_cell + margin, bounds.x + bounds.width));
    const int bottom = in_plane(std::min(y + flat_cell + margin, bounds.y + bounds.height));
    return {left, top, right - left, bottom - top};
  }

  bool is_flat(int plane, int x, int y) const {
    const Rect area = cell_area(plane, x, y, flat_margin, {0, 0, in_.width(), in_.height()});
    const Component<const T>& samples = in_[plane];
    const int right = area.x + area.width;
    const int bottom = area.y + area.height;
    const T value = samples.at(area.x, area.y);
    // Comparing two corners rules out nearly every cell of a photograph.
    if (samples.at(right - 1, bottom - 1) != value) return false;
    for (int row = area.y; row < bottom; ++row) {
      for (int column = area.x; column < right; ++column) {
        if (samples.at(column, row) != value) return false;
      }
    }
    return true;
  }

  /// Copies the part of a flat cell that lies in the region. A sample above the peak becomes the
  /// peak, as it would on its way through the network.
  void copy_cell(int plane, int x, int y) const {
    const Rect area = cell_area(plane, x, y, /*margin=*/0, region_);
    if (area.width <= 0) return;
    const int peak = (1 << in_.bit_depth) - 1;
    for (int row = area.y; row < area.y + area.height; ++row) {
      const int value = static_cast<std::make_unsigned_t<T>>(in_[plane].at(area.x, row));
      const auto sample = static_cast<T>(std::min(value, peak));
      if (out_[plane].step == 1) {
        std::fill_n(&out_[plane].at(area.x, row), area.width, sample);
      } else {
        for (int i = 0; i < area.width; ++i) out_[plane].at(area.x + i, row) = sample;
      }
    }
  }

  Components<const T> in_;
  Components<T> out_;
  Rect region_;
};

}  // namespace pelnet::detail::filter

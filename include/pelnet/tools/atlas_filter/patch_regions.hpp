// Finds the rectangles of an atlas that the filter must run over, so that it skips empty space.
//
// The atlas is cut into square blocks, and a block is used if it holds a sample of a patch. The
// network reads around each rectangle, so there are no seams. Neighbouring used blocks are merged
// into one rectangle, so that they do not repeat that work.
#pragma once

#include <algorithm>
#include <bitset>

#include "pelnet/core/assert.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::detail::filter {

/// Returns whether sample (x, y) of a plane lies in `area`, which counts luma samples.
inline bool lies_in(const Rect& area, const PlaneMask& plane, int x, int y) {
  const int u = (x << plane.shift_x) - area.x;
  const int v = (y << plane.shift_y) - area.y;
  return u >= 0 && u < area.width && v >= 0 && v < area.height;
}

class PatchRegions {
 public:
  /// A sample belongs to a patch if it is occupied and outside the basic view. `size` is that of
  /// the plane which `occupancy` describes, and `basic_view` is in luma samples.
  PatchRegions(const PlaneMask& occupancy, Size size, const Rect& basic_view)
      : occupancy_(occupancy), size_(size), basic_view_(basic_view) {}

  /// Calls `visit(region)` for rectangles that do not overlap and that cover every patch. It stops
  /// at the first error that `visit` returns.
  template <class Visit>
  Status for_each(const Visit& visit) const {
    int top = 0;
    BlockRow used = used_blocks(top);
    while (top < size_.height) {
      // A band is a stack of block rows in which the same columns are used.
      int bottom = top;
      BlockRow below;
      do {
        bottom += block;
        below = used_blocks(bottom);
      } while (bottom < size_.height && below == used);
      PELNET_TRY(visit_band(used, top, std::min(bottom, size_.height), visit));
      top = bottom;
      used = below;
    }
    return {};
  }

 private:
  /// Blocks have this many samples a side, as in Lim, Lee, Kim, Yoon and Kim (2022).
  static constexpr int block = 128;
  using BlockRow = std::bitset<max_picture_side / block>;

  static std::size_t column_of(int x) { return static_cast<std::size_t>(x / block); }

  bool row_has_patch(int y, int left, int right) const {
    for (int x = left; x < right; ++x) {
      if (!lies_in(basic_view_, occupancy_, x, y) && occupancy_.at(x, y)) return true;
    }
    return false;
  }

  bool block_has_patch(int left, int top) const {
    const int right = std::min(left + block, size_.width);
    const int bottom = std::min(top + block, size_.height);
    for (int y = top; y < bottom; ++y) {
      if (row_has_patch(y, left, right)) return true;
    }
    return false;
  }

  /// Below the picture no block is used.
  BlockRow used_blocks(int top) const {
    BlockRow used;
    for (int x = 0; x < size_.width; x += block) used[column_of(x)] = block_has_patch(x, top);
    return used;
  }

  /// Visits one rectangle for each run of used columns.
  template <class Visit>
  Status visit_band(const BlockRow& used, int top, int bottom, const Visit& visit) const {
    int left = 0;
    while (left < size_.width) {
      int right = left;
      while (right < size_.width && used[column_of(right)]) right += block;
      if (right > left) PELNET_TRY(visit(trimmed(left, top, std::min(right, size_.width), bottom)));
      left = right + block;  // The column at `right` is unused.
    }
    return {};
  }

  /// Drops the rows without a patch from the top and bottom of a rectangle of used blocks.
  Rect trimmed(int left, int top, int right, int bottom) const {
    PELNET_ASSERT(block_has_patch(left, top));
    while (!row_has_patch(top, left, right)) ++top;
    while (!row_has_patch(bottom - 1, left, right)) --bottom;
    // The rectangle starts on an even row, so that it holds the chroma of all its patch samples.
    top -= top % 2;
    return {left, top, right - left, bottom - top};
  }

  const PlaneMask& occupancy_;
  Size size_;
  Rect basic_view_;
};

}  // namespace pelnet::detail::filter

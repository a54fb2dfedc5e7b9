// Which decoded samples an intra tool may read around a block.
#pragma once

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// The corner above and to the left is available when both sides are. A count applies only when its
/// side is available, and may exceed what a tool needs.
struct Neighbours {
  /// Whether every column to the left is available, over the block's height.
  bool left = false;
  /// Whether every row above is available, over the block's width.
  bool above = false;
  /// The rows above are available for this many further samples to the right of the block.
  int above_right = 0;
  /// The columns to the left are available for this many further samples below the block.
  int below_left = 0;
};

namespace detail {

/// Checks that the block, and all that `neighbours` calls available, lie inside the picture.
template <class T>
Status check_block(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours) {
  PELNET_TRY(check_plane(picture, "the picture"));
  if (!picture.contains(block)) {
    return Status(Error::invalid_argument, "the ", block.width, "x", block.height, " block at ",
                  block.x, ",", block.y, " is outside the picture");
  }
  const int room_right = picture.width - block.x - block.width;
  const int room_below = picture.height - block.y - block.height;
  const bool above_fits =
      block.y > 0 && neighbours.above_right >= 0 && neighbours.above_right <= room_right;
  const bool left_fits =
      block.x > 0 && neighbours.below_left >= 0 && neighbours.below_left <= room_below;
  if ((neighbours.above && !above_fits) || (neighbours.left && !left_fits)) {
    return Status(Error::invalid_argument, "the block at ", block.x, ",", block.y,
                  " has neighbours outside the picture");
  }
  return {};
}

/// The value must be positive.
constexpr int floor_log2(int value) {
  int bits = 0;
  while (value >> (bits + 1) != 0) ++bits;
  return bits;
}

}  // namespace detail
}  // namespace pelnet

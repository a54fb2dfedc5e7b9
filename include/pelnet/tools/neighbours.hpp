// Which decoded samples an intra tool may read around a block.
#pragma once

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// The corner above and to the left is available when both sides are. A count applies only
/// when its side is available, and may exceed what a tool needs.
struct Neighbours {
  bool left = false;    ///< every column to the left, over the block's height
  bool above = false;   ///< every row above, over the block's width
  int above_right = 0;  ///< how many samples the rows above go on past the block
  int below_left = 0;   ///< how many samples the columns to the left go on below it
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
  const auto fits = [](int start, int count, int room) {
    return start > 0 && count >= 0 && count <= room;
  };
  if ((neighbours.above &&
       !fits(block.y, neighbours.above_right, picture.width - block.x - block.width)) ||
      (neighbours.left &&
       !fits(block.x, neighbours.below_left, picture.height - block.y - block.height))) {
    return Status(Error::invalid_argument, "the block at ", block.x, ",", block.y,
                  " has neighbours outside the picture");
  }
  return {};
}

/// For a positive value.
constexpr int floor_log2(int value) {
  int bits = 0;
  while (value >> (bits + 1) != 0) ++bits;
  return bits;
}

}  // namespace detail
}  // namespace pelnet

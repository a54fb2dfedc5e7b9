// The third generation's test for a slide change. It is the second's, but it does not take large,
// fast objects on a still background for text.
//
// Such an object's outline changes over an unchanged background, as text does. But a solid object
// has an interior in which everything changes, and the parts of any object all move alike.
#pragma once

#include "pelnet/tools/interpolate/second_generation/slide_change.hpp"
#include "pelnet/tools/interpolate/third_generation/ambiguous_motion.hpp"

namespace pelnet::detail::interpolation {

/// Whether nearly every sample of the block at `corner` has changed.
inline bool is_interior(const PyramidLevel& level, Point corner) {
  // A few samples of a texture stay the same by chance.
  constexpr int most_unchanged = block * block / 16;
  int unchanged = 0;
  for (int r = 0; r < block; ++r) {
    const std::uint8_t* const first = level.sample(0, corner.x, corner.y + r);
    const std::uint8_t* const second = level.sample(1, corner.x, corner.y + r);
    for (int i = 0; i < block; ++i)
      unchanged += std::abs(first[i] - second[i]) <= largest_background_change ? 1 : 0;
  }
  return unchanged <= most_unchanged;
}

/// Whether the block at `corner` lies beside an interior.
inline bool is_outline(const PyramidLevel& level, Point corner) {
  for (const int dy : {-block, 0, block}) {
    for (const int dx : {-block, 0, block}) {
      if (is_interior(level, {corner.x + dx, corner.y + dy})) return true;
    }
  }
  return false;
}

/// Whether the fast object in a block is part of a larger one. A letter is often found on the next
/// slide too, but its neighbours are found elsewhere.
inline bool moves_with_neighbours(const Plane<FastObject>& objects, int column, int row) {
  constexpr int reach = 3;        // in blocks
  constexpr int least_alike = 8;  // The block itself counts too.
  const FastObject& own = objects.at(column, row);
  if (!own.exists()) return false;
  int alike = 0;
  for (int y = row - reach; y <= row + reach; ++y) {
    for (int x = column - reach; x <= column + reach; ++x) {
      if (!objects.contains({x, y, 1, 1})) continue;
      const FastObject& other = objects.at(x, y);
      if (other.exists() && other.vector.distance(own.vector) <= whole_sample) ++alike;
    }
  }
  return alike >= least_alike;
}

inline int blocks_of_large_objects(const Plane<FastObject>& objects) {
  int count = 0;
  for (int y = 0; y < objects.height; ++y) {
    for (int x = 0; x < objects.width; ++x) count += moves_with_neighbours(objects, x, y) ? 1 : 0;
  }
  return count;
}

/// The search's pyramids must hold the two pictures. This may overwrite the motion field.
inline bool is_slide_change(MotionSearch& motion, AmbiguousMotion& ambiguous,
                            const Context& context) {
  // Large objects may have this many blocks for each one of changed text. The search finds only a
  // part of an object, and none of the background that it uncovers.
  constexpr Fraction most_object_blocks{1, 5};

  const PyramidLevel& level = motion.pyramids[0];
  const ChangedText text(level);
  if (!text.is_plentiful()) return false;
  motion.search(context);
  ambiguous.settle(motion, context);
  const int object_blocks = blocks_of_large_objects(ambiguous.fast_objects.in_first());
  if (is_above(object_blocks, most_object_blocks, text.blocks())) return false;
  return text.is_replaced(motion, [&](Point corner) { return !is_outline(level, corner); });
}

}  // namespace pelnet::detail::interpolation

// Settles the vectors of blocks that match in several ways, and finds fast objects.
#pragma once

#include "pelnet/tools/interpolate/second_generation/fast_objects.hpp"
#include "pelnet/tools/interpolate/third_generation/scene_motion.hpp"

namespace pelnet::detail::interpolation {

/// A fast object never displaces a vector that matches well, as it may in the second generation. In
/// real footage, many such objects are chance matches.
class AmbiguousMotion {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  AmbiguousMotion(Arena& arena, int width, int height)
      : fast_objects(arena, width, height),
        votes_(take_plane<MotionVector>(arena, width / block, height / block)) {}

  /// Runs after MotionSearch::search. Each step works on the field that the one before has left.
  void settle(MotionSearch& motion, const Context& context) {
    correct_periodic_patterns(motion, context);
    fast_objects.find(motion, context);
    spread_common_vectors(motion, context);
  }

  FastObjects fast_objects;

 private:
  /// Between two matches of a periodic pattern lie vectors that match badly. Otherwise the two are
  /// one broad match, as of a blurred edge, and the search has already found its best vector.
  static bool are_separate_matches(const PyramidLevel& level, int x, int y, MotionVector own,
                                   MotionVector other) {
    constexpr int least_sad_factor = 2;
    const int least_sad = least_sad_factor * level.sad(x, y, other);
    // Halfway there may be a third match, so a third of the way is tried too.
    const auto matches_badly = [&](int divisor) {
      const MotionVector between{own.x + (other.x - own.x) / divisor,
                                 own.y + (other.y - own.y) / divisor};
      return level.sad(x, y, between) > least_sad;
    };
    return matches_badly(2) || matches_badly(3);
  }

  /// A single block may match twice by chance. In a pattern, the blocks around it match about as
  /// well along `other` as along `own`.
  static bool suits_neighbours(const PyramidLevel& level, int x, int y, MotionVector own,
                               MotionVector other, int contrast) {
    // Resampling a sharp pattern may leave an eighth of the contrast in each of the four blocks.
    constexpr Fraction largest_excess{4, 8};
    int excess = 0;
    for (const Point offset : four_neighbours) {
      const int column = std::clamp(x + offset.x, 0, level.blocks().width - 1);
      const int row = std::clamp(y + offset.y, 0, level.blocks().height - 1);
      excess += level.sad(column, row, other) - level.sad(column, row, own);
    }
    return !is_above(excess, largest_excess, contrast);
  }

  static void correct_periodic_patterns(MotionSearch& motion, const Context& context) {
    const PyramidLevel& level = motion.pyramids[0];
    const MotionField& field = motion.field();
    const MotionVector expected = SceneMotion(level, field).find();
    const PeriodicPatterns patterns(level, field);
    motion.pass(level, context, [&](int x, int y) {
      const MotionVector own = field.at(x, y);
      const MotionVector other = patterns.equal_match_near(x, y, expected);
      if (other == own) return own;
      const bool is_pattern = are_separate_matches(level, x, y, own, other) &&
                              suits_neighbours(level, x, y, own, other, patterns.contrast(x, y));
      return is_pattern ? other : own;
    });
  }

  /// Scrolling text looks alike at the search's coarse levels, but its letters are found as fast
  /// objects. So those vote too. A block takes their vector only if it matches far better.
  void spread_common_vectors(MotionSearch& motion, const Context& context) {
    const PyramidLevel& level = motion.pyramids[0];
    const MotionField& field = motion.field();
    fill(votes_, level.blocks(), context, [&](int x, int y) {
      const FastObject& object = fast_objects.at(x, y);
      return object.exists() ? object.vector : field.at(x, y);
    });
    const CommonVectors common(votes_);
    constexpr int no_discount = 0;
    motion.pass(level, context, [&](int x, int y) {
      return common.choose(level, x, y, field.at(x, y), no_discount);
    });
  }

  MotionField votes_;
};

}  // namespace pelnet::detail::interpolation

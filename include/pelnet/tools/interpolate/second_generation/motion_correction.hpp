// Corrects the motion field where block matching alone goes wrong.
#pragma once

#include "pelnet/tools/interpolate/second_generation/fast_objects.hpp"
#include "pelnet/tools/interpolate/second_generation/periodic_patterns.hpp"

namespace pelnet::detail::interpolation {

class MotionCorrection {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  MotionCorrection(Arena& arena, int width, int height) : fast_objects(arena, width, height) {}

  /// Runs after MotionSearch::search. Each step works on the field that the one before has left.
  void run(MotionSearch& motion, const Context& context) {
    correct_periodic_patterns(motion, context);
    add_fast_objects(motion, context);
    spread_common_vectors(motion, context);
  }

  FastObjects fast_objects;

 private:
  static void correct_periodic_patterns(MotionSearch& motion, const Context& context) {
    const PyramidLevel& level = motion.pyramids[0];
    const PeriodicPatterns patterns(level, motion.field());
    const MotionVector expected = patterns.scene_motion();
    motion.pass(level, context,
                [&](int x, int y) { return patterns.equal_match_near(x, y, expected); });
  }

  void add_fast_objects(MotionSearch& motion, const Context& context) {
    const PyramidLevel& level = motion.pyramids[0];
    const MotionField& field = motion.field();
    fast_objects.find(motion, context);
    motion.pass(level, context, [&](int x, int y) {
      const FastObject& object = fast_objects.at(x, y);
      if (!object.exists()) return field.at(x, y);
      // The background matches well here too, so the object's vector gets a discount.
      BestVector best(level, x, y, &field);
      best.offer(field.at(x, y));
      best.offer(object.vector, object.saved_sad);
      return best.vector();
    });
  }

  void spread_common_vectors(MotionSearch& motion, const Context& context) const {
    const PyramidLevel& level = motion.pyramids[0];
    const MotionField& field = motion.field();
    const CommonVectors common(field);
    motion.pass(level, context, [&](int x, int y) {
      // A block that follows a fast object keeps its discount.
      const MotionVector own = field.at(x, y);
      const FastObject& object = fast_objects.at(x, y);
      const int discount = object.vector == own ? object.saved_sad : 0;
      return common.choose(level, x, y, own, discount);
    });
  }
};

}  // namespace pelnet::detail::interpolation

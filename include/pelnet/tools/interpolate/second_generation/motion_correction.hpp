// Corrects the motion field where block matching alone goes wrong.
#pragma once

#include "pelnet/tools/interpolate/second_generation/fast_objects.hpp"
#include "pelnet/tools/interpolate/second_generation/periodic_patterns.hpp"

namespace pelnet::detail::interpolation {

class MotionCorrection {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  MotionCorrection(Arena& arena, int width, int height)
      : objects_in_first_(take_plane<FastObject>(arena, width / block, height / block)),
        objects_in_middle_(take_plane<FastObject>(arena, width / block, height / block)) {}

  /// Runs after MotionSearch::search. Each step works on the field that the one before has left.
  void run(MotionSearch& motion, const Context& context) {
    correct_periodic_patterns(motion, context);
    add_fast_objects(motion, context);
    spread_common_vectors(motion, context);
  }

  /// The fast object that passes through each block of the middle picture, after `run`.
  const Plane<FastObject>& fast_objects() const { return objects_in_middle_; }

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
    const FastObjectSearch search(motion.pyramids, field, dominant_motion(field));
    fill(objects_in_first_, level.blocks(), context,
         [&](int x, int y) { return search.find(x, y); });
    fill(objects_in_middle_, level.blocks(), context,
         [](int /*x*/, int /*y*/) { return FastObject(); });
    FastObjectSearch::project(objects_in_first_, objects_in_middle_);
    motion.pass(level, context, [&](int x, int y) {
      const FastObject& object = objects_in_middle_.at(x, y);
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
      const FastObject& object = objects_in_middle_.at(x, y);
      const int discount = object.vector == own ? object.saved_sad : 0;
      return common.choose(level, x, y, own, discount);
    });
  }

  Plane<FastObject> objects_in_first_;
  Plane<FastObject> objects_in_middle_;
};

}  // namespace pelnet::detail::interpolation

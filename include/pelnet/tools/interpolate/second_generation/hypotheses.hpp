// The four motion hypotheses of each block: the best vector, the background's, the foreground's,
// and zero motion.
#pragma once

#include "pelnet/tools/interpolate/second_generation/layers.hpp"
#include "pelnet/tools/interpolate/second_generation/motion_correction.hpp"
#include "pelnet/tools/interpolate/second_generation/overlays.hpp"

namespace pelnet::detail::interpolation {

class Hypotheses {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  Hypotheses(Arena& arena, int width, int height)
      : correction(arena, width, height),
        layers(arena, width, height),
        overlays(arena, width, height) {}

  /// Runs after MotionSearch::search. It corrects that search's field, which is the best
  /// hypothesis, and then finds the background, the foreground and the overlays.
  void find(MotionSearch& motion, const Context& context) {
    correction.run(motion, context);
    const PyramidLevel& level = motion.pyramids[0];
    const MotionField& best = motion.field();
    layers.find(level, best, correction.fast_objects, Effort::full, context);
    const auto every_block = [](int /*x*/, int /*y*/) { return true; };
    overlays.find(level, layers.background, context, every_block);
  }

  /// Aligns one plane along every hypothesis. `outs` has an entry for each.
  template <class T>
  void align(const Alignment<T>& alignment, const MotionField& best, const AlignedPairs* outs,
             const Context& context) const {
    layers.align(alignment, best, outs, context);
    layers.repair_overlays(overlays, alignment, best, outs, context);
  }

  MotionCorrection correction;
  MotionLayers layers;
  Overlays overlays;
};

}  // namespace pelnet::detail::interpolation

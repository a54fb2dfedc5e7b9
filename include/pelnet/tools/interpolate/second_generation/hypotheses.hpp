// The four motion hypotheses of each block: the best vector, the background's, the foreground's,
// and zero motion.
//
// One vector cannot describe a block in which two things move. So each block gets a second vector
// too. Of the two, the one nearer to the dominant motion is the background's. That keeps both
// fields smooth across an object's edge.
#pragma once

#include "pelnet/tools/interpolate/align.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/second_generation/motion_correction.hpp"
#include "pelnet/tools/interpolate/second_generation/overlays.hpp"

namespace pelnet::detail::interpolation {

class Hypotheses {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  Hypotheses(Arena& arena, int width, int height)
      : correction(arena, width, height),
        background(take_plane<MotionVector>(arena, width / block, height / block)),
        foreground(take_plane<MotionVector>(arena, width / block, height / block)),
        overlays(arena, width, height) {}

  /// Runs after MotionSearch::search. It corrects that search's field, which is the best
  /// hypothesis, and then finds the background, the foreground and the overlays.
  void find(MotionSearch& motion, const Context& context) {
    correction.run(motion, context);
    const PyramidLevel& level = motion.pyramids[0];
    const MotionField& best = motion.field();
    const MotionVector dominant = dominant_motion(best);
    // `foreground` first holds the second vectors. Sorting them then fills `background`.
    fill(foreground, level.blocks(), context,
         [&](int x, int y) { return second_vector(level, best, x, y, dominant); });
    fill(background, level.blocks(), context, [&](int x, int y) {
      MotionVector& front = foreground.at(x, y);
      MotionVector back = best.at(x, y);
      if (front.distance(dominant) < back.distance(dominant)) std::swap(front, back);
      return back;
    });
    overlays.find(level, background, context);
  }

  /// Aligns one plane along every hypothesis. `outs` has an entry for each.
  template <class T>
  void align(const Alignment<T>& alignment, const MotionField& best, const AlignedPairs* outs,
             const Context& context) const {
    const MotionField* const zero_motion = nullptr;
    const MotionField* const fields[hypothesis_count] = {&best, &background, &foreground,
                                                         zero_motion};
    alignment.run(fields, outs, context);
    for (int h = 0; h < zero_motion_hypothesis; ++h) {
      alignment.repair_edges(*fields[h], outs[h]);
      overlays.repair(*fields[h], outs[h], outs[zero_motion_hypothesis], alignment.shift_x,
                      alignment.shift_y, context);
    }
  }

  /// Whether the middle picture may show something in a block that neither input shows there.
  bool is_crossed(const MotionField& best, int x, int y) const {
    // From this length on, content moves by a whole block between the two inputs.
    constexpr int least_crossing_length = block * whole_sample / 2;
    return nearest(correction.fast_objects(), x, y).exists() ||
           nearest(best, x, y).length() >= least_crossing_length;
  }

  MotionCorrection correction;
  MotionField background;
  MotionField foreground;
  Overlays overlays;

 private:
  /// The blocks whose vectors are candidates for a block's second one, as offsets.
  static constexpr Point candidate_blocks[] = {{0, -1},  {-1, 0}, {1, 0},  {0, 1},
                                               {-2, -2}, {2, -2}, {-2, 2}, {2, 2},
                                               {0, -3},  {-3, 0}, {3, 0},  {0, 3}};
  /// A candidate that is nearer than this to the best vector adds nothing to it.
  static constexpr int least_candidate_distance = whole_sample / 2;
  /// Where nothing matches, as in an occlusion, a quite different vector is of most use. So a
  /// candidate's distance from the best vector counts as gain, up to this.
  static constexpr int largest_distance_gain = 4 * whole_sample;

  /// A fast object's vector, or else the candidate that gains most on the 4x4 parts of the match
  /// area where it is better than the best vector. Without a candidate it is the best vector.
  MotionVector second_vector(const PyramidLevel& level, const MotionField& best, int x, int y,
                             MotionVector dominant) const {
    const MotionVector own = best.at(x, y);
    const FastObject& object = correction.fast_objects().at(x, y);
    if (object.exists() && object.vector.distance(own) > whole_sample) return object.vector;

    const auto measure_parts = [&](MotionVector v, std::uint16_t* sads) {
      const auto [first, second] = level.integer_areas(x, y, v);
      level.kernels->part_sads(first, second, level.stride(), sads);
    };
    std::uint16_t own_sads[match_parts];
    MotionVector chosen = own;
    int largest_gain = 0;  // Every candidate gains more than this, by its distance alone.
    const auto offer = [&](MotionVector candidate) {
      const int distance = candidate.distance(own);
      if (distance < least_candidate_distance || candidate == chosen) return;
      const bool first_candidate = largest_gain == 0;
      if (first_candidate) measure_parts(own, own_sads);
      std::uint16_t sads[match_parts];
      measure_parts(candidate, sads);
      int gain = std::min(distance, largest_distance_gain);
      for (int i = 0; i < match_parts; ++i) gain += std::max(own_sads[i] - sads[i], 0);
      if (gain <= largest_gain) return;
      largest_gain = gain;
      chosen = candidate;
    };
    offer(dominant);
    for (const Point offset : candidate_blocks) offer(nearest(best, x + offset.x, y + offset.y));
    return chosen;
  }
};

}  // namespace pelnet::detail::interpolation

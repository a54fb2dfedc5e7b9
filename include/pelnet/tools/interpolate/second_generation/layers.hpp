// The motion of the background and of the foreground.
//
// One vector cannot describe a block in which two things move. So each block gets a second vector
// too. Of the two, the one nearer to the dominant motion is the background's. That keeps both
// fields smooth across an object's edge.
#pragma once

#include "pelnet/tools/interpolate/align.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/second_generation/common_motion.hpp"
#include "pelnet/tools/interpolate/second_generation/fast_objects.hpp"
#include "pelnet/tools/interpolate/second_generation/overlays.hpp"

namespace pelnet::detail::interpolation {

/// A reduced effort drops the second vectors that seldom pay.
enum class Effort { full, reduced };

class MotionLayers {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  MotionLayers(Arena& arena, int width, int height)
      : background(take_plane<MotionVector>(arena, width / block, height / block)),
        foreground(take_plane<MotionVector>(arena, width / block, height / block)) {}

  void find(const PyramidLevel& level, const MotionField& best, const FastObjects& objects,
            Effort effort, const Context& context) {
    const MotionVector dominant = dominant_motion(best);
    // `foreground` first holds the second vectors. Sorting them then fills `background`.
    fill(foreground, level.blocks(), context, [&](int x, int y) {
      return second_vector(level, best, x, y, dominant, objects.at(x, y), effort);
    });
    fill(background, level.blocks(), context, [&](int x, int y) {
      MotionVector& front = foreground.at(x, y);
      MotionVector back = best.at(x, y);
      if (front.distance(dominant) < back.distance(dominant)) std::swap(front, back);
      return back;
    });
  }

  /// Runs after `find`. On a flat background any vector matches, so the best one may lie further
  /// from the dominant motion than a fast object's. This makes such an object the foreground.
  void put_in_front(const MotionField& best, const FastObjects& objects) const {
    for (int y = 0; y < best.height; ++y) {
      for (int x = 0; x < best.width; ++x) {
        const FastObject& object = objects.at(x, y);
        if (!object.exists() || object.vector == best.at(x, y)) continue;
        if (object.vector == background.at(x, y))
          std::swap(background.at(x, y), foreground.at(x, y));
      }
    }
  }

  /// Aligns one plane along every hypothesis. `outs` has an entry for each.
  template <class T>
  void align(const Alignment<T>& alignment, const MotionField& best, const AlignedPairs* outs,
             const Context& context) const {
    const MotionField* const zero_motion = nullptr;
    const MotionField* const fields[hypothesis_count] = {&best, &background, &foreground,
                                                         zero_motion};
    alignment.run(fields, outs, context);
    for (int h = 0; h < zero_motion_hypothesis; ++h) alignment.repair_edges(*fields[h], outs[h]);
  }

  /// Puts the overlays into the pairs that `align` has made, and removes their ghosts.
  template <class T>
  void repair_overlays(const Overlays& overlays, const Alignment<T>& alignment,
                       const MotionField& best, const AlignedPairs* outs,
                       const Context& context) const {
    const MotionField* const fields[] = {&best, &background, &foreground};
    for (int h = 0; h < zero_motion_hypothesis; ++h) {
      overlays.repair(*fields[h], outs[h], outs[zero_motion_hypothesis], alignment.shift_x,
                      alignment.shift_y, context);
    }
  }

  MotionField background;
  MotionField foreground;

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
  /// Each further vector costs time in the alignment. So a reduced effort drops a second vector
  /// that stays below both of these.
  static constexpr int least_useful_gain = 100;
  static constexpr int least_useful_distance = 2 * whole_sample;

  /// A fast object's vector, or else the candidate that gains most on the 4x4 parts of the match
  /// area where it is better than the best vector. Without a candidate it is the best vector.
  static MotionVector second_vector(const PyramidLevel& level, const MotionField& best, int x,
                                    int y, MotionVector dominant, const FastObject& object,
                                    Effort effort) {
    const MotionVector own = best.at(x, y);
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
    const bool adds_little =
        largest_gain < least_useful_gain && chosen.distance(own) < least_useful_distance;
    return effort == Effort::reduced && adds_little ? own : chosen;
  }
};

}  // namespace pelnet::detail::interpolation

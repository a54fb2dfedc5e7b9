// A periodic pattern matches equally well along vectors that differ by half its period, and along
// the wrong one the middle picture shows the pattern inverted. Of vectors that match equally well,
// this file chooses the one that is nearest to the scene's motion.
//
// A vector is half of the displacement between the inputs, so those two displacements differ by a
// whole period.
#pragma once

#include "pelnet/tools/interpolate/fraction.hpp"
#include "pelnet/tools/interpolate/second_generation/common_motion.hpp"

namespace pelnet::detail::interpolation {

/// (x, y) counts blocks. Vectors count eighths of a sample, and SADs are over a block's match area,
/// which is the 16x16 samples centred on it.
class PeriodicPatterns {
 public:
  /// A fainter pattern does little harm when it is inverted.
  static constexpr int least_contrast = 16 * match_area;
  /// Every third block in each direction is enough for the vote on the scene's motion.
  static constexpr int voter_pitch = 3;

  PeriodicPatterns(const PyramidLevel& level, const MotionField& field)
      : level_(level), field_(field) {}

  /// Returns zero motion if most blocks with contrast match as well near zero motion. Otherwise it
  /// returns the dominant motion, which is the field's median. A pattern that fills the picture can
  /// make the dominant motion itself wrong.
  MotionVector scene_motion() const {
    int majority_for_zero = 0;
    for (int y = voter_pitch / 2; y < field_.height; y += voter_pitch) {
      for (int x = voter_pitch / 2; x < field_.width; x += voter_pitch) {
        if (contrast(x, y) < least_contrast) continue;
        const bool nearly_still = equal_match_near(x, y, {}).length() <= 2 * range;
        majority_for_zero += nearly_still ? 1 : -1;
      }
    }
    return majority_for_zero > 0 ? MotionVector{} : dominant_motion(field_);
  }

  /// A vector near `expected` that matches as well as the block's own, or else the block's own.
  MotionVector equal_match_near(int x, int y, MotionVector expected) const {
    const MotionVector own = field_.at(x, y);
    if (own.distance(expected) <= whole_sample) return own;
    const int own_contrast = contrast(x, y);
    if (own_contrast < least_contrast) return own;

    const Candidate seed = search_around(x, y, expected, own_contrast);
    if (is_above(seed.cost, largest_seed_cost, own_contrast)) return own;
    if (seed.vector.distance(own) <= whole_sample) return own;

    BestVector refined(level_, x, y);
    refined.offer(seed.vector);
    // The steps are a quarter and then an eighth of a sample.
    for (const int step : {2, 1}) refined.try_steps(step);
    const int sad = level_.sad(x, y, refined.vector());
    const bool as_good = sad <= level_.sad(x, y, own) + own_contrast / resampling_divisor;
    const bool good_in_itself = is_below(sad, largest_sad, own_contrast);
    return as_good && good_in_itself ? refined.vector() : own;
  }

  /// The largest SAD of the first picture against itself, over four small shifts.
  int contrast(int x, int y) const {
    int largest = 0;
    for (const Point shift : {Point{1, 0}, Point{0, 1}, Point{2, 0}, Point{0, 2}})
      largest = std::max(largest, level_.self_sad(0, x, y, shift.x, shift.y));
    return largest;
  }

 private:
  /// The search covers this much around the expected vector, in each component.
  static constexpr int range = 2 * whole_sample;
  /// Fine patterns repeat even within the range. So each sample of distance from the expected
  /// vector costs a sixteenth of the block's contrast.
  static constexpr int distance_cost_divisor = 16 * whole_sample;
  /// Resampling a sharp pattern leaves some SAD, so two matches count as equal if they differ by up
  /// to an eighth of the block's contrast.
  static constexpr int resampling_divisor = 8;
  /// These are fractions of the block's contrast. They limit the cost of the seed, which is the
  /// best whole-sample match, and the SAD of the seed after refinement.
  static constexpr Fraction largest_seed_cost{1, 2};
  static constexpr Fraction largest_sad{1, 4};

  struct Candidate {
    MotionVector vector;
    int cost = INT32_MAX;
  };

  /// Tries every whole-sample displacement within the range. Their vectors lie half a sample apart.
  Candidate search_around(int x, int y, MotionVector expected, int block_contrast) const {
    constexpr int step = whole_sample / 2;
    const MotionVector centre = expected.clamped(search_range * whole_sample - range);
    Candidate best;
    for (int dy = -range; dy <= range; dy += step) {
      for (int dx = -range; dx <= range; dx += step) {
        const MotionVector v{centre.x + dx, centre.y + dy};
        const int penalty = block_contrast * v.distance(centre) / distance_cost_divisor;
        const int cost = level_.integer_sad(x, y, v) + penalty;
        if (cost < best.cost) best = {v, cost};
      }
    }
    return best;
  }

  const PyramidLevel& level_;
  const MotionField& field_;
};

}  // namespace pelnet::detail::interpolation

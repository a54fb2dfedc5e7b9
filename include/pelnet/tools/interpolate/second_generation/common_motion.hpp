// The motion that many blocks of a window share.
#pragma once

#include "pelnet/tools/interpolate/motion_search.hpp"

namespace pelnet::detail::interpolation {

/// The median of one component over all blocks, by a histogram.
inline int median_component(const MotionField& field, int MotionVector::*component) {
  constexpr int limit = search_range * whole_sample;
  int histogram[2 * limit + 1] = {};
  for (int y = 0; y < field.height; ++y) {
    for (int x = 0; x < field.width; ++x) {
      const int value = field.at(x, y).*component;
      PELNET_ASSERT(std::abs(value) <= limit);
      ++histogram[value + limit];
    }
  }
  const int half = field.width * field.height / 2;
  int bin = 0;
  int up_to_bin = histogram[0];
  while (up_to_bin <= half) {
    ++bin;
    up_to_bin += histogram[bin];
  }
  return bin - limit;
}

/// The scene's motion as a whole, which stands for that of the background.
inline MotionVector dominant_motion(const MotionField& field) {
  return {median_component(field, &MotionVector::x), median_component(field, &MotionVector::y)};
}

/// The most frequent vectors of a field, as candidates for every block.
///
/// Lines of text look alike at a low resolution, so the coarse search may find their motion in a
/// few places only. From there it would not spread far enough through neighbours alone.
class CommonVectors {
 public:
  explicit CommonVectors(const MotionField& field) {
    const int blocks = field.width * field.height;
    const int pitch = ceil_div(blocks, most_voters) | 1;
    MotionVector voters[most_voters];
    MotionVector* end = voters;
    for (int i = 0; i < blocks; i += pitch) *end++ = field.at(i % field.width, i / field.width);

    while (count_ < most_vectors) {
      MotionVector winner;
      std::ptrdiff_t most_votes = 0;
      for (const MotionVector* candidate = voters; candidate != end; ++candidate) {
        const std::ptrdiff_t votes = std::count(voters, end, *candidate);
        if (votes <= most_votes) continue;
        most_votes = votes;
        winner = *candidate;
      }
      if (most_votes < least_votes) break;
      vectors_[count_++] = winner;
      end = std::remove_if(voters, end, [&](MotionVector v) { return are_alike(v, winner); });
    }
  }

  /// The block's vector `own`, or a common one that matches far better. The smoothness penalty does
  /// not apply here, so a slightly better match would make the field noisy. `discount` is taken off
  /// the SAD of `own`.
  MotionVector choose(const PyramidLevel& level, int x, int y, MotionVector own,
                      int discount) const {
    MotionVector best = own;
    int least_sad = 0;
    bool measured = false;  // Most blocks have no candidate, and need no SAD at all.
    for (int i = 0; i < count_; ++i) {
      const MotionVector candidate = vectors_[i];
      if (are_alike(candidate, best)) continue;
      if (!measured) least_sad = std::max(level.sad(x, y, own) - discount, 0);
      measured = true;
      const int estimate = level.integer_sad(x, y, candidate);
      if (estimate_factor_in_halves * estimate / 2 + sad_margin >= least_sad) continue;
      const int sad = level.sad(x, y, candidate);
      if (sad_factor * sad + sad_margin >= least_sad) continue;
      least_sad = sad;
      best = candidate;
    }
    return best;
  }

 private:
  /// At most this many blocks vote, since counting their votes takes quadratic time.
  static constexpr int most_voters = 160;
  static constexpr int least_votes = 3;
  static constexpr int most_vectors = 3;

  /// A candidate wins if its SAD, times this factor and plus one level a sample, is still lower.
  static constexpr int sad_factor = 2;
  static constexpr int sad_margin = match_area;
  /// The whole-sample SAD rules out most candidates first, by the milder factor of 3/2.
  static constexpr int estimate_factor_in_halves = 3;

  static bool are_alike(MotionVector a, MotionVector b) { return a.distance(b) <= whole_sample; }

  MotionVector vectors_[most_vectors];
  int count_ = 0;
};

}  // namespace pelnet::detail::interpolation

// The scene's motion, which settles between the equally good matches of a periodic pattern
// (../second_generation/periodic_patterns.hpp).
//
// It is the field's median, unless a pattern fills the picture. The search may then have locked on
// to the wrong period everywhere, and the slowest motion that matches is the likeliest. Blocks that
// match both motions cannot tell which case it is, so only the others decide.
#pragma once

#include "pelnet/tools/interpolate/second_generation/periodic_patterns.hpp"
#include "pelnet/tools/interpolate/tile.hpp"

namespace pelnet::detail::interpolation {

class SceneMotion {
 public:
  SceneMotion(const PyramidLevel& level, const MotionField& field)
      : level_(level), field_(field), patterns_(level, field) {}

  MotionVector find() const {
    const MotionVector dominant = dominant_motion(field_);
    if (dominant.length() <= least_difference) return dominant;
    const MotionVector slowest = slowest_match(dominant);
    if (slowest.distance(dominant) <= least_difference) return dominant;
    return fits_whole_window(slowest, dominant) ? slowest : dominant;
  }

 private:
  static constexpr int voter_pitch = PeriodicPatterns::voter_pitch;
  static constexpr int most_voters = (largest_window.width / block / voter_pitch + 1) *
                                     (largest_window.height / block / voter_pitch + 1);
  /// Vectors that are no further apart than this stand for the same motion.
  static constexpr int least_difference = whole_sample;
  /// A block matches a vector if its SAD is below this share of its contrast.
  static constexpr Fraction largest_matching_sad{1, 4};
  /// A block objects to a vector whose SAD is over twice the other's, plus one level a sample.
  static constexpr int objection_factor = 2;
  /// A few blocks object by chance, as at the picture's edges. They may be this share of those that
  /// match.
  static constexpr Fraction most_objections{1, 12};

  template <class Visit>
  void for_each_voter(const Visit& visit) const {
    for (int y = voter_pitch / 2; y < field_.height; y += voter_pitch) {
      for (int x = voter_pitch / 2; x < field_.width; x += voter_pitch) visit(x, y);
    }
  }

  /// The median of the matches nearest to zero motion, over the blocks with contrast. Without such
  /// blocks it is `otherwise`.
  MotionVector slowest_match(MotionVector otherwise) const {
    MotionVector matches[most_voters];
    int count = 0;
    for_each_voter([&](int x, int y) {
      if (patterns_.contrast(x, y) < PeriodicPatterns::least_contrast) return;
      matches[count] = patterns_.equal_match_near(x, y, {});
      ++count;
    });
    return count == 0 ? otherwise : dominant_motion({matches, count, count, 1});
  }

  /// Whether many blocks match `candidate`, and hardly any match `rival` clearly better.
  bool fits_whole_window(MotionVector candidate, MotionVector rival) const {
    int matching = 0;
    int objecting = 0;
    for_each_voter([&](int x, int y) {
      const int sad = level_.sad(x, y, candidate);
      const int contrast = patterns_.contrast(x, y);
      if (is_below(sad, largest_matching_sad, contrast)) {
        ++matching;
      } else if (sad > objection_factor * level_.sad(x, y, rival) + match_area) {
        ++objecting;
      }
    });
    return is_below(objecting, most_objections, matching);
  }

  const PyramidLevel& level_;
  const MotionField& field_;
  PeriodicPatterns patterns_;
};

}  // namespace pelnet::detail::interpolation

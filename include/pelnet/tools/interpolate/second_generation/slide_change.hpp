// A slide change, with the same background and new text, also counts as a cut.
//
// The ordinary cut test misses it, since most samples do not change and lines of text look alike in
// a thumbnail. This test asks whether much text has changed, and has not merely moved.
#pragma once

#include "pelnet/tools/interpolate/input_planes.hpp"
#include "pelnet/tools/interpolate/second_generation/motion_correction.hpp"

namespace pelnet::detail::interpolation {

/// A sample of a slide's background changes by at most this many 8-bit levels.
inline constexpr int largest_background_change = 1;
/// At least this share of the samples is background: of a picture, and of a block with text.
inline constexpr Fraction least_background_share{1, 3};

/// A quick test on every third sample of every third row. Pictures that fail it are spared the
/// costlier test of the text.
template <class T>
bool may_share_background(const InputPlanes<T>& luma) {
  constexpr int pitch = 3;
  const Plane<const T>& first = luma.pictures[0];
  const Plane<const T>& second = luma.pictures[1];
  std::int64_t unchanged = 0;
  for (int y = 0; y < first.height; y += pitch) {
    for (int x = 0; x < first.width; x += pitch) {
      const int change = std::abs(first.at(x, y) - second.at(x, y)) >> (luma.bit_depth - 8);
      unchanged += change <= largest_background_change ? 1 : 0;
    }
  }
  const std::int64_t samples =
      std::int64_t{ceil_div(first.width, pitch)} * ceil_div(first.height, pitch);
  return is_above(unchanged, least_background_share, samples);
}

/// The blocks in which text has changed over a background that has not. A Point is the corner of a
/// block, in samples.
class ChangedText {
 public:
  /// `level` holds the two pictures. The one with more changed text is the one that is judged.
  explicit ChangedText(const PyramidLevel& level) : level_(level) {
    const auto every_block = [](Point /*at*/, int /*activity*/) { return true; };
    const int in_first = count_changed_text(0, every_block);
    const int in_second = count_changed_text(1, every_block);
    picture_ = in_second > in_first ? 1 : 0;
    changed_ = std::max(in_first, in_second);
  }

  int blocks() const { return changed_; }

  /// Whether enough text has changed for a slide change.
  bool is_plentiful() const {
    const Size blocks = level_.blocks();
    return !is_below(changed_, least_changed_share, blocks.width * blocks.height);
  }

  /// Whether enough of it has been replaced, and has not moved along the search's field. Only
  /// blocks for which `counts(corner)` holds can be replaced.
  template <class Counts>
  bool is_replaced(const MotionSearch& motion, const Counts& counts) const {
    const MotionField& field = motion.field();
    const FastObjectSearch search(motion.pyramids, field, dominant_motion(field));
    const int replaced = count_changed_text(picture_, [&](Point at, int text_activity) {
      return counts(at) &&
             is_above(search.unexplained_sad(picture_, at), largest_moved_sad, text_activity);
    });
    return is_above(replaced, largest_replaced_share, changed_);
  }

 private:
  static constexpr int block_area = block * block;
  /// Text has at least this activity, and changed text at least this SAD: 8 levels a sample.
  static constexpr int least_text_sad = 8 * block_area;
  /// A slide change has changed text in at least this share of all blocks.
  static constexpr Fraction least_changed_share{1, 12};
  /// Text has moved if motion leaves no more SAD than this share of its activity. Otherwise it has
  /// been replaced.
  static constexpr Fraction largest_moved_sad{1, 2};
  /// It is a slide change if more than this share of the changed text has been replaced.
  static constexpr Fraction largest_replaced_share{2, 5};

  /// Whether a block has changed clearly, although much of it, the background, has not.
  bool changes_over_background(Point at) const {
    int sad = 0;
    int unchanged = 0;
    for (int r = 0; r < block; ++r) {
      const std::uint8_t* const first = level_.sample(0, at.x, at.y + r);
      const std::uint8_t* const second = level_.sample(1, at.x, at.y + r);
      for (int i = 0; i < block; ++i) {
        const int change = std::abs(first[i] - second[i]);
        sad += change;
        unchanged += change <= largest_background_change ? 1 : 0;
      }
    }
    return sad >= least_text_sad && !is_below(unchanged, least_background_share, block_area);
  }

  /// Counts a picture's blocks of changed text for which `holds(corner, activity)`.
  template <class Predicate>
  int count_changed_text(int picture, const Predicate& holds) const {
    const Size blocks = level_.blocks();
    int count = 0;
    for (int row = 0; row < blocks.height; ++row) {
      for (int column = 0; column < blocks.width; ++column) {
        const Point at{column * block, row * block};
        if (!changes_over_background(at)) continue;
        const int text_activity = activity(level_, picture, at);
        if (text_activity >= least_text_sad && holds(at, text_activity)) ++count;
      }
    }
    return count;
  }

  const PyramidLevel& level_;
  int picture_ = 0;
  int changed_ = 0;
};

/// The search's pyramids must hold the two pictures. This may overwrite the motion field.
inline bool is_slide_change(MotionSearch& motion, MotionCorrection& correction,
                            const Context& context) {
  const ChangedText text(motion.pyramids[0]);
  if (!text.is_plentiful()) return false;
  motion.search(context);
  correction.run(motion, context);
  return text.is_replaced(motion, [](Point /*at*/) { return true; });
}

}  // namespace pelnet::detail::interpolation

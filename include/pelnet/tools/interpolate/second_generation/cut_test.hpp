// The second generation's test for a scene cut or a fade. It brings thumbnails of both pictures to
// a standard tone first, so its result does not depend on their brightness or contrast. A tone is
// the mean of a picture's luma and its mean absolute deviation (../tone.hpp).
#pragma once

#include "pelnet/tools/interpolate/second_generation/slide_change.hpp"
#include "pelnet/tools/interpolate/thumbnails.hpp"

namespace pelnet::detail::interpolation {

/// `motion` is the ordinary case, with neither a fade nor a cut.
enum class SceneChange { motion, fade, cut };

template <class T>
class CutTest {
 public:
  /// The test overwrites `thumbnails` and `motion`, and leaves nothing of use there.
  CutTest(const InputPlanes<T>& luma, const AlignedPairs& thumbnails, MotionSearch& motion,
          const Context& context)
      : luma_(luma), thumbnails_(thumbnails), motion_(motion), context_(context) {}

  /// `tones` are those of the two pictures. `shows_slide_change()` says whether the search's
  /// pyramids show a slide change.
  template <class SlideTest>
  SceneChange classify(const Tone (&tones)[2], const SlideTest& shows_slide_change) const {
    // Each picture is normalised by its own tone, which undoes a fade.
    const Size size = make_thumbnails(ThumbnailScale::usual_side);
    build_pyramids(size, {tones[0], standard_tone}, {tones[1], standard_tone});
    motion_.search(context_);
    const MatchStatistics compensated(motion_);
    if (are_unrelated(compensated)) return SceneChange::cut;

    // Both pictures are normalised alike, which leaves a fade in. The motion field is kept.
    const ToneChange common(tones[0].midway(tones[1]), standard_tone);
    build_pyramids(size, common, common);
    const MatchStatistics uncompensated(motion_);
    if (is_below(compensated.sad, largest_fade_sad, uncompensated.sad)) return SceneChange::fade;

    // A slide change, with the same background and new text, also counts as a cut.
    if (!may_share_background(luma_)) return SceneChange::motion;
    // Text needs the largest thumbnails that fit.
    const Size large_size = make_thumbnails(largest_tile.width);
    build_pyramids(large_size, common, common);
    return shows_slide_change() ? SceneChange::cut : SceneChange::motion;
  }

 private:
  /// Mid-grey, with a mean absolute deviation of 40 levels.
  static constexpr Tone standard_tone{0, 40 << level_bits};
  /// It is a fade if undoing one leaves less than this share of the SAD.
  static constexpr Fraction largest_fade_sad{3, 4};

  /// A block's relative SAD is its SAD over its detail (see MatchStatistics). Its mean is above
  /// 0.42 between unrelated photos, and below 0.38 between frames that are two apart.
  static constexpr Fraction largest_related_sad{42, 100};
  /// At a cut, more than this share of the blocks has changed.
  static constexpr Fraction largest_changed_share{9, 10};
  /// Chance matches give a rough motion field, with more than this many discontinuities for each
  /// block. A discontinuity is a pair of adjacent vectors that are far apart.
  static constexpr Fraction most_discontinuities{1, 3};

  /// A thumbnail's sample is the mean of up to 4x4 samples, so that noise and fine patterns average
  /// out.
  static constexpr int most_taps = 4;

  /// Nearly everything has changed, and the search has found only chance matches.
  static bool are_unrelated(const MatchStatistics& match) {
    return is_above(match.relative_sad, largest_related_sad,
                    match.blocks * MatchStatistics::relative_one) &&
           is_above(match.changed_blocks, largest_changed_share, match.blocks) &&
           is_above(match.discontinuities, most_discontinuities, match.blocks);
  }

  /// Fills `thumbnails_` and returns their size.
  Size make_thumbnails(int longer_side) const {
    const ThumbnailScale scale({luma_.pictures[0].width, luma_.pictures[0].height}, longer_side);
    parallel_for(context_, scale.size.height,
                 [&](int y, int /*worker*/) { make_thumbnail_row(scale, y); });
    return scale.size;
  }

  void make_thumbnail_row(const ThumbnailScale& scale, int y) const {
    const int factor = scale.factor;
    const int count = std::min(factor, most_taps);
    int offsets[most_taps] = {};
    const T* rows[2][most_taps] = {};
    for (int i = 0; i < count; ++i) {
      offsets[i] = i * factor / count;
      for (int picture = 0; picture < 2; ++picture)
        rows[picture][i] = &nearest(luma_.pictures[picture], 0, y * factor + offsets[i]);
    }
    // In Q16, this takes a sum of count x count samples to their mean at a bit depth of 16.
    const std::int64_t weight = (std::int64_t{1} << (32 - luma_.bit_depth)) / (count * count);
    const auto mean = [&](int sum) { return to_aligned(static_cast<int>(sum * weight >> 16), 16); };
    const int last_column = luma_.pictures[0].width - 1;
    for (int x = 0; x < scale.size.width; ++x) {
      int first_sum = 0;
      int second_sum = 0;
      for (int u = 0; u < count; ++u) {
        const int column = std::min(x * factor + offsets[u], last_column);
        for (int v = 0; v < count; ++v) {
          first_sum += rows[0][v][column];
          second_sum += rows[1][v][column];
        }
      }
      *thumbnails_.at(x, y) = word_of(mean(first_sum), mean(second_sum));
    }
  }

  /// Builds the search's pyramids from the thumbnails, each with its change of tone.
  void build_pyramids(Size size, ToneChange first, ToneChange second) const {
    const auto read_row = [&](int picture, int x, int y, int count, std::uint8_t* to) {
      // Pyramids::build asks for whole rows with both their margins.
      PELNET_ASSERT(x <= 0 && x + count >= size.width);
      const Word* const pairs = thumbnails_.at(0, std::clamp(y, 0, size.height - 1));
      const ToneChange change = picture == 0 ? first : second;
      const int begin = -x;
      const int end = begin + size.width;
      for (int i = 0; i < size.width; ++i) {
        const int sample = picture == 0 ? first_of(pairs[i]) : second_of(pairs[i]);
        to[begin + i] = aligned_to_byte(change(sample));
      }
      std::fill(to, to + begin, to[begin]);
      std::fill(to + end, to + count, to[end - 1]);
    };
    motion_.pyramids.build(size.width, size.height, read_row, context_);
  }

  const InputPlanes<T>& luma_;
  const AlignedPairs& thumbnails_;
  MotionSearch& motion_;
  const Context& context_;
};

}  // namespace pelnet::detail::interpolation

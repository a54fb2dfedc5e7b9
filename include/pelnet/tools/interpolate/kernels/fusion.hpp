// The kernels around the second generation's network: one makes its input from the motion
// hypotheses, and one mixes them by its output. A hypothesis is a plane of pairs. Each pair is a
// word with an aligned sample of the first picture in its low half, and one of the second above it.
#pragma once

#include <cstddef>

#include "pelnet/kernels/fixed_math.hpp"
#include "pelnet/kernels/vectors.hpp"

namespace pelnet::detail {

/// The hypotheses are the best vector, the background's, the foreground's, and zero motion.
inline constexpr int hypothesis_count = 4;
inline constexpr int best_hypothesis = 0;
inline constexpr int background_hypothesis = 1;
inline constexpr int foreground_hypothesis = 2;
inline constexpr int zero_motion_hypothesis = hypothesis_count - 1;

/// The planes that FusionKernels::evidence makes. A word has four companded bytes. Except in plane
/// 8, they belong to the four samples of a 2x2 square. A pair's value is the mean of its halves.
///
///   0      the best hypothesis's value, less its mean over the 4x4 samples around the square
///   1..4   for each hypothesis, the first picture's sample less the second's
///   5..7   for each other hypothesis, its value less the best one's
///   8      a byte for each hypothesis: the mean absolute difference of its pairs in the square
///   9      stillness: |plane 7| less 8 times |plane 4|, or 0 if that is negative
inline constexpr int evidence_planes = 2 * hypothesis_count + 2;

/// Two rows of each hypothesis. Around those of the best one, one row and two columns are readable.
struct HypothesisRows {
  const Word* pairs[hypothesis_count];
  std::ptrdiff_t stride;
};

/// Each kernel rounds its count up to whole SIMD vectors.
struct FusionKernels {
  /// Makes the `evidence_planes` planes for `count` squares.
  void (*evidence)(const HypothesisRows& rows, int count, Word* out, std::ptrdiff_t out_stride);
  /// Blends each pair of one hypothesis, and moves `values` towards the result. The low half of a
  /// word of `logits` gives the first picture's share of the blend, and the high half the
  /// hypothesis's weight. Each is half the base-2 logarithm of the odds, in Q12.
  void (*mix)(const Word* pairs, const Word* logits, int count, Word* values);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/interpolate/kernels/each_level/fusion.hpp"
#include "pelnet/simd/each_level.hpp"

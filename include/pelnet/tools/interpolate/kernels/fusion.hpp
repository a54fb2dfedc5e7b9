// What the frame interpolator's network sees of its hypotheses, and how its outputs mix them. Each
// word of a hypothesis holds a sample of both pictures, aligned along that motion.
#pragma once

#include <cstddef>

#include "pelnet/kernels/fixed_math.hpp"

namespace pelnet::detail {

/// The best match, the background, the foreground, and no motion.
inline constexpr int hypothesis_count = 4;
inline constexpr int evidence_planes = 2 * hypothesis_count + 2;

/// Two rows of each hypothesis. The first is readable one row and two columns around.
struct HypothesisRows {
  const Word* pairs[hypothesis_count];
  std::ptrdiff_t stride;
};

/// Each rounds its count up to whole vectors.
struct FusionKernels {
  /// Planes of bytes for `count` squares of 2x2 samples, the four in a word: the first hypothesis
  /// less its surroundings; each one's difference between the pictures; the others' distance from
  /// the first. Then a plane whose bytes are the hypotheses' mean errors. Last, each sample's
  /// stillness: the unmoved pair's distance from the first, less 8 times its own difference.
  void (*evidence)(const HypothesisRows& rows, int count, Word* out, std::ptrdiff_t out_stride);
  /// Moves `values` towards one hypothesis. A word of `logits` holds the first picture's share in
  /// it, and then its weight: halved base-2 logarithms of the odds, in Q12.
  void (*mix)(const Word* pairs, const Word* logits, int count, Word* values);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/interpolate/kernels/each_level/fusion.hpp"
#include "pelnet/simd/each_level.hpp"

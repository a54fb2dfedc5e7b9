// Kernels that move words between rows, and convert between the host's samples and a network's
// 16-bit numbers.
#pragma once

#include "pelnet/kernels/vectors.hpp"

namespace pelnet::detail {

/// A sample becomes saturate(((sample - centre) * factor + half) >> shift). The product must fit 32
/// bits.
struct Scaling {
  int centre = 0;
  int factor = 1;
  int shift = 0;
};

/// Returns a scaling by numerator / denominator, with a relative error of at most 2^-14. It takes
/// the largest shift that leaves a 14-bit factor, whose product with a 17-bit difference of samples
/// fits a word.
constexpr Scaling ratio(int centre, std::int64_t numerator, std::int64_t denominator) {
  constexpr int factor_bits = 14;
  constexpr int longest_shift = 30;
  constexpr std::int64_t max_factor = 1 << factor_bits;
  int shift = 0;
  while (shift < longest_shift && (numerator << (shift + 1)) < denominator * max_factor) ++shift;
  const std::int64_t factor = ((numerator << shift) + denominator / 2) / denominator;
  return {centre, static_cast<int>(factor < max_factor ? factor : max_factor), shift};
}

/// Each rounds its count up to whole vectors.
struct RowKernels {
  /// Interleaves two rows of words.
  void (*zip)(const Word* even, const Word* odd, int pairs, Word* out);
  /// This is the reverse of `zip`. `odd` may be null.
  void (*unzip)(const Word* in, int pairs, Word* even, Word* odd);
  /// Scales samples, and packs two into each word. Samples above `peak` count as `peak`.
  void (*from_samples)(const std::uint16_t* samples, int words, const Scaling&, int peak,
                       Word* out);
  /// Scales 16-bit values without a centre, adds them to the samples, and clamps those to 0..peak.
  void (*add_to_samples)(const Word* values, int words, const Scaling&, int peak,
                         std::uint16_t* samples);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/rows.hpp"
#include "pelnet/simd/each_level.hpp"

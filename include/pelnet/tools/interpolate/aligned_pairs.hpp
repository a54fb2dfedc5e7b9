// The format in which the interpolator holds motion-compensated samples.
//
// An aligned sample has 14 bits at any bit depth, and mid-grey is 0. A pair is one 32-bit word with
// the first picture's sample in its low half and the second picture's in its high half.
#pragma once

#include <algorithm>

#include "pelnet/tools/interpolate/kernels/matching.hpp"

namespace pelnet::detail::interpolation {

/// One level of an 8-bit sample is 2^level_bits in aligned units.
inline constexpr int level_bits = aligned_bits - 8;

/// Samples above the bit depth's peak count as the peak.
template <class T>
int to_aligned(T sample, int bit_depth) {
  const int up = std::max(aligned_bits - bit_depth, 0);
  const int down = std::max(bit_depth - aligned_bits, 0);
  const int limited = std::min<int>(sample, (1 << bit_depth) - 1);
  return (limited << up >> down) - aligned_grey;
}

/// Truncates an aligned sample to 8 bits.
inline std::uint8_t aligned_to_byte(int aligned) {
  return static_cast<std::uint8_t>((aligned + aligned_grey) >> level_bits);
}

inline int first_of(Word pair) { return static_cast<std::int16_t>(pair); }
inline int second_of(Word pair) { return pair >> 16; }

/// A plane of pairs, with a margin of one block on every side.
struct AlignedPairs {
  Word* words = nullptr;
  std::ptrdiff_t stride = 0;

  Word* at(int x, int y) const { return words + (y + block) * stride + x + block; }
};

}  // namespace pelnet::detail::interpolation

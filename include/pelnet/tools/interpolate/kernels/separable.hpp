// Adaptive separable convolution: each sample filters two pictures with 1-D kernels of its own.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

inline constexpr int separable_radius = 2;
inline constexpr int separable_planes = 4 * separable_radius + 1;
inline constexpr int share_bits = 15;  ///< of fraction, in a picture's share of the result

/// The halves of every word belong to the two pictures. The kernels' planes hold, in Q12, the
/// horizontal taps and then the vertical ones, without the centres, which make each sum 1. The
/// last plane's low half is the first picture's share less a half.
struct SeparableRow {
  const Word* samples;  ///< readable `separable_radius` rows and columns around
  std::ptrdiff_t sample_stride;
  const Word* kernels;
  std::ptrdiff_t kernel_stride;
  int count;
};

struct SeparableKernels {
  /// Gives one sample a word, and the first picture's share in Q15. Rounds up to whole vectors.
  void (*filter)(const SeparableRow& row, Word* out, Word* shares);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/interpolate/kernels/each_level/separable.hpp"
#include "pelnet/simd/each_level.hpp"

// Adaptive separable convolution: each sample filters two pictures with 1-D kernels of its own.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

inline constexpr int separable_radius = 2;
inline constexpr int separable_planes = 4 * separable_radius + 1;
/// The first picture's share of a result is in Q15.
inline constexpr int share_bits = 15;

/// The low half of each word belongs to the first picture, and the high half to the second.
struct SeparableRow {
  /// `separable_radius` rows and columns around these must be readable.
  const Word* samples;
  std::ptrdiff_t sample_stride;
  /// Planes 0..3 hold the horizontal taps and planes 4..7 the vertical ones, in Q12. Each centre
  /// tap is left out, since it makes its kernel's sum 1. The low half of plane 8 is the first
  /// picture's share less a half, also in Q12.
  const Word* kernels;
  std::ptrdiff_t kernel_stride;
  int count;
};

struct SeparableKernels {
  /// Writes one sample to each word of `out`, and the first picture's share of it to `shares`. It
  /// rounds the count up to whole SIMD vectors.
  void (*filter)(const SeparableRow& row, Word* out, Word* shares);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/interpolate/kernels/each_level/separable.hpp"
#include "pelnet/simd/each_level.hpp"

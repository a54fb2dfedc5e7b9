// Bit-exact softmax on 16-bit scores.
#pragma once

#include <cstddef>

#include "pelnet/kernels/fixed_math.hpp"

namespace pelnet::detail {

/// Softmax over keys of score(key, x) + offset(key), for a row of positions x. Planes hold two
/// keys a word. Scores are base-2 logarithms in Q8, and results Q15.
struct SoftmaxRow {
  const Word* scores;
  const Word* offsets;
  std::ptrdiff_t stride;  ///< words from plane to plane, in both
  int planes;
  int width;
  Word* out;
  std::ptrdiff_t out_stride;
};

struct SoftmaxKernels {
  /// Rounds the width up to whole vectors.
  void (*softmax)(const SoftmaxRow& row);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/depth_intra/kernels/each_level/softmax.hpp"
#include "pelnet/simd/each_level.hpp"

// A bit-exact softmax on 16-bit scores.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "pelnet/kernels/fixed_math.hpp"
#include "pelnet/simd/portable.hpp"

namespace pelnet::detail {

/// For each position x of a row, the kernel takes the softmax over all keys of
/// score(key, x) + offset(key). Each plane holds two keys in a word. Scores and offsets are base-2
/// logarithms in Q8, and the results are Q15.
struct SoftmaxRow {
  const Word* scores;     ///< Each plane has a word for each position.
  const Word* offsets;    ///< Each plane has one word, for all positions.
  std::ptrdiff_t stride;  ///< In both of those, planes are this many words apart.
  int planes;
  int width;  ///< The row has this many positions.
  Word* out;
  std::ptrdiff_t out_stride;
};

struct SoftmaxKernels {
  /// This rounds the width up to whole vectors.
  void (*softmax)(const SoftmaxRow& row);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/depth_intra/kernels/each_level/softmax.hpp"
#include "pelnet/simd/each_level.hpp"

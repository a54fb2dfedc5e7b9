// A 16-bit matrix times one vector.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// y = saturate(max((((bias + sum) >> pre_shift) * multiplier + half) >> shift, least)).
/// Outputs come in tiles of `dense_tile`: all even outputs, then all odd ones.
inline constexpr int dense_tile = 64;
struct DenseLayer {
  const Word* weights;  ///< [tile][input word][output]
  const Word* bias;
  const Word* multiplier;
  int input_words;
  int pre_shift;
  int shift;
  int least;
};

struct DenseKernels {
  /// Computes `tiles` tiles of outputs from `first_tile` on.
  void (*dense)(const DenseLayer& layer, const Word* in, int first_tile, int tiles, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/dense.hpp"
#include "pelnet/simd/each_level.hpp"

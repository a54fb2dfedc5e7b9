// The product of two matrices that may both be computed, as in attention.
#pragma once

#include <cstddef>

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

inline constexpr int matmul_rows = 4;

/// A word is one float, or two 16-bit neighbours along the axis that is summed. No bound on such
/// sums is known in advance, so each word's integer product first loses `shift` bits, rounding
/// down.
struct MatmulRows {
  const Word* left;  ///< `rows` of `depth` words
  int rows;          ///< 1 to matmul_rows
  int depth;
  const Word* right;  ///< `depth` rows of `width` words
  int width;          ///< whole vectors of `max_lanes`
  int shift;
  Word* out;  ///< `rows` of `width` sums
};

struct MatmulKernels {
  void (*floats)(const MatmulRows& job);
  void (*integers)(const MatmulRows& job);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/matmul.hpp"
#include "pelnet/simd/each_level.hpp"

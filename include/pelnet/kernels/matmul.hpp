// Multiplies two matrices that may both be computed at run time, as in attention.
//
//     for each NR columns:
//       acc[r][x] = 0
//       for each word k along the summed axis:
//         acc[r][x] += dot(left[r][k], right[k][x]) >> shift
//       out[r][x] = acc[r][x]
#pragma once

#include <cstddef>

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

inline constexpr int matmul_rows = 4;  ///< This is the micro-kernel's MR.

/// A word holds one float, or two 16-bit neighbours along the summed axis. No bound on an integer
/// sum is known at load, so each word's product first drops `shift` bits, rounding down.
struct MatmulRows {
  const Word* left;  ///< It has `rows` rows of `depth` words.
  int rows;          ///< It is 1 to matmul_rows.
  int depth;
  const Word* right;  ///< It has `depth` rows of `width` words.
  int width;          ///< It is a multiple of `max_lanes`.
  int shift;          ///< Floats ignore it.
  Word* out;          ///< It has `rows` rows of `width` sums.
};

struct MatmulKernels {
  void (*floats)(const MatmulRows& job);
  void (*integers)(const MatmulRows& job);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/matmul.hpp"
#include "pelnet/simd/each_level.hpp"

// Multiplies a 16-bit matrix by one vector. There is only one position, so here a SIMD vector holds
// neighbouring outputs, and a word of the input is broadcast against it:
//
//     acc[o] = bias[o]
//     for each input word k:
//       acc[o] += dot(in[k], weights[k][o])
//     out[o] = saturate(((max(acc[o], least_sum) >> pre_shift) * multiplier[o] + half) >> shift)
#pragma once

#include <cstddef>

#include "pelnet/kernels/products.hpp"

namespace pelnet::detail {

/// Outputs come in panels of this many. Each array lists a panel's even outputs and then its odd
/// ones, so that two vectors of results pack into words in the outputs' own order.
inline constexpr int dense_panel = 64;
/// A layer's last panel may have only this many, so that less padding is stored and multiplied.
inline constexpr int narrow_dense_panel = dense_panel / 2;
static_assert(narrow_dense_panel % (2 * max_lanes) == 0);

struct DenseLayer {
  const Word* weights;  ///< They are [panel][input word][output].
  const Word* bias;
  const Word* multiplier;
  int input_words;
  int pre_shift;
  int shift;
  Word least_sum;               ///< It is 0 for a ReLU, and otherwise INT32_MIN.
  int wide_panels = INT32_MAX;  ///< A panel that follows this many is a narrow one.
};

struct DenseKernels {
  /// Computes `panels` panels from `first_panel` on. `out` is the start of all panels.
  void (*dense)(const DenseLayer& layer, const Word* in, int first_panel, int panels, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/dense.hpp"
#include "pelnet/simd/each_level.hpp"

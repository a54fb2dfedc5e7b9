// A 16-bit matrix times a sparse vector, computed as the sum of a few scaled rows.
#pragma once

#include "pelnet/kernels/products.hpp"

namespace pelnet::detail {

/// A term is a pair of elements of the vector that are not both 0. Each word of its row of weights
/// holds the two weights that these elements have in one sum.
struct SparseTerm {
  int offset;    ///< The term's row starts this many words into the weights.
  Word factors;  ///< These are the two signed 16-bit elements.
};

struct SparseKernels {
  /// For each term, and each i below `words`:
  ///
  ///     weight = weights[term.offset + i]
  ///     sums[i] += low(weight) * low(term.factors) + high(weight) * high(term.factors)
  ///
  /// `words` is a multiple of `max_lanes`. The sums wrap at 32 bits.
  void (*add)(const Word* weights, const SparseTerm* terms, int count, int words, Word* sums);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/image_codec/kernels/each_level/sparse.hpp"
#include "pelnet/simd/each_level.hpp"

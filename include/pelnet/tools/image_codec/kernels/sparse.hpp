// A matrix times a sparse vector: the sum of a few scaled rows.
#pragma once

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

struct Term {
  int offset;   ///< of its row, in words
  Word factor;  ///< two 16-bit factors, for the two weights in each word
};

struct SparseKernels {
  /// `words` is a multiple of `max_lanes`. Sums wrap.
  void (*add)(const Word* weights, const Term* terms, int count, int words, Word* sums);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/image_codec/kernels/each_level/sparse.hpp"
#include "pelnet/simd/each_level.hpp"

// A matrix times a sparse vector: the sum of a few scaled rows.
#pragma once

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

struct Term {
  int offset;   ///< of its row, in words
  Word factor;  ///< two 16-bit factors, for the two weights in each word
};

template <class S>
void add_rows(const Word* weights, const Term* terms, int count, int words, Word* sums) {
  using I = typename S::I;
  for (int i = 0; i < words; i += S::lanes) {
    I sum = S::load(sums + i);
    for (int t = 0; t < count; ++t)
      sum = S::dot16(sum, S::load(weights + terms[t].offset + i), I(terms[t].factor));
    S::store(sums + i, sum);
  }
}

struct SparseKernels {
  /// `words` is a multiple of `max_lanes`. Sums wrap.
  void (*add)(const Word* weights, const Term* terms, int count, int words, Word* sums);

  template <class S>
  static constexpr SparseKernels make() {
    return {add_rows<S>};
  }
};

}  // namespace pelnet::detail

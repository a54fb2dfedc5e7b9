// What the contexts remember of the positions already coded.
//
// Most latents equal their mean, and add nothing to any context. So each position keeps only a list
// of the others, as terms that SparseKernels can use directly.
//
// The lists form a ring of two rows. A position needs only its four neighbours, so the list of
// (x, y) may replace that of (x, y - 2):
//
//                 x - 1        x        x + 1
//     row y - 1   above left   above    above right
//     row y       left         current  (still row y - 2)
#pragma once

#include "pelnet/core/assert.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/image_codec/arithmetic.hpp"
#include "pelnet/tools/image_codec/kernels/sparse.hpp"

namespace pelnet::detail::image {

class NonzeroLists {
 public:
  NonzeroLists(int channels, int width, Arena& arena)
      : channels_(channels),
        width_(width),
        terms_(arena.take<SparseTerm>(product(2 * width + 1, channels))),
        lengths_(arena.take<int>(as_size(2 * width + 1))) {}

  /// Returns the list of a position in the current row or the one above.
  int list_at(int x, int y) const {
    PELNET_ASSERT(x >= 0 && x < width_ && y >= 0);
    return y % 2 * width_ + x;
  }

  /// Returns the one extra list, which stands in for the neighbours of a stripe's first position.
  int initial_list() const { return 2 * width_; }

  const SparseTerm* terms(int list) const { return terms_ + product(list, channels_); }
  int length(int list) const { return lengths_[list]; }

  void clear(int list) { lengths_[list] = 0; }

  /// Terms come in the order of their channels, so a list has room for all of them.
  void append(int list, const SparseTerm& term) {
    const int count = lengths_[list];
    PELNET_ASSERT(count < channels_);
    PELNET_ASSERT(count == 0 || terms(list)[count - 1].offset < term.offset);
    terms_[product(list, channels_) + as_size(count)] = term;
    lengths_[list] = count + 1;
  }

 private:
  int channels_;
  int width_;
  SparseTerm* terms_;
  int* lengths_;
};

}  // namespace pelnet::detail::image

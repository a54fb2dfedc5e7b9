// A row of features, as the executor hands it to steps and to the callbacks of a tool.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// A view of `count` positions of row `y`, from column `x` on.
///
/// The channels lie in planes of words. A word holds one float, two 16-bit channels or four 8-bit
/// channels of one position, lowest first. With 16 bits:
///
///                   column x    x + 1     x + 2
///     plane(0)      [c0 c1]   [c0 c1]   [c0 c1]   ...
///     plane(1)      [c2 c3]   [c2 c3]   [c2 c3]   ...
///
/// Each plane has room for two more vectors after its last position, so kernels need no tail loop.
struct WordRow {
  int y;
  int x;
  int count;
  Word* words;
  /// Words from one plane to the next. It is 0 in a row of padding, whose planes are all alike.
  std::ptrdiff_t stride;
  int port = 0;  ///< For a row to load or store, the index of the stream's input or output.

  Word* plane(int index) const { return words + index * stride; }
};

}  // namespace pelnet::detail

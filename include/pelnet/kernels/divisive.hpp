// The kernel of generalised divisive normalisation (GDN) and its inverse, on a row of word planes.
// gdn.hpp has the public operators and packs the weights.
//
//     for each vector of positions:
//       squares[j] = in[j]^2                                    for every channel j
//       for each block of four outputs i:
//         norm[i] = beta[i] + sum over j of gamma[i][j] * squares[j]
//         out[i] = in[i] / sqrt(norm[i])                        the inverse multiplies
#pragma once

#include <cstddef>

#include "pelnet/kernels/vectors.hpp"

namespace pelnet::detail {

enum class GdnDirection { forward, inverse };

/// The weights of each block of four outputs are their betas, their exponents, and then their
/// gammas for each input plane. These are offsets in words.
struct GdnBlock {
  static constexpr int outputs = 4;
  static constexpr int betas = 0;
  static constexpr int exponents = outputs;
  static constexpr int gammas = 2 * outputs;

  PELNET_INLINE static constexpr int words(int planes) { return gammas + outputs * planes; }
};

struct GdnRow {
  int channels = 0;
  GdnDirection direction = GdnDirection::forward;
  const Word* weights = nullptr;  ///< One GdnBlock follows another.

  const Word* in = nullptr;
  std::ptrdiff_t in_stride = 0;
  Word* out = nullptr;
  std::ptrdiff_t out_stride = 0;
  int width = 0;
  Word* squares = nullptr;  ///< This is scratch, of two vectors for each plane.
};

/// Each rounds the width up to at most two vectors.
struct GdnKernels {
  void (*floats)(const GdnRow& row);
  void (*integers)(const GdnRow& row);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/divisive.hpp"
#include "pelnet/simd/each_level.hpp"

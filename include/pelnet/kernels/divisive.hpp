// Generalized divisive normalization and its inverse, on a row of word planes.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

struct GdnRow {
  int channels = 0;
  bool inverse = false;
  /// For each four outputs: their betas, their exponents, and their gammas for each input plane.
  const Word* weights = nullptr;

  const Word* in = nullptr;
  std::ptrdiff_t in_stride = 0;
  Word* out = nullptr;
  std::ptrdiff_t out_stride = 0;
  int width = 0;
  Word* squares = nullptr;  ///< two vectors for each plane
};

/// Each rounds its width up to two vectors.
struct GdnKernels {
  void (*real)(const GdnRow& row);
  void (*fixed)(const GdnRow& row);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/divisive.hpp"
#include "pelnet/simd/each_level.hpp"

// A bit-exact sigmoid, whose result is scaled to samples.
#pragma once

#include "pelnet/kernels/fixed_math.hpp"

namespace pelnet::detail {

struct SigmoidKernels {
  /// Computes low + range / (1 + 2^-x), where x is the low half of each word, in Q8. It rounds the
  /// count up to whole vectors.
  void (*sigmoid)(const Word* in, int count, int low, int range, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/depth_intra/kernels/each_level/sigmoid.hpp"
#include "pelnet/simd/each_level.hpp"

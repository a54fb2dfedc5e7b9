// Float kernels on the caller's own arrays. They take any alignment, and touch nothing past the
// end.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// `y` may be `x`.
struct FloatKernels {
  float (*dot)(const float* a, const float* b, int count);
  /// Adds factor * x to y.
  void (*add_scaled)(const float* x, float factor, int count, float* y);
  void (*prelu)(const float* x, const float* slopes, int count, float* y);
  void (*sigmoid)(const float* x, int count, float* y);
  void (*softmax)(const float* x, int count, float* y);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/float_math.hpp"
#include "pelnet/simd/each_level.hpp"

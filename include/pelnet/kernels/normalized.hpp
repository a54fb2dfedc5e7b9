// Normalized convolution and steering weights, on padded rows.
//
// Weights keep 8 significant bits and their operands 16. Every product is then exact in a float,
// so fused and unfused multiply-adds agree and each instruction set gives the same bits.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// Rows of samples lie `stride` apart, and rows of weights `weight_stride`.
struct NormalizedRows {
  static constexpr int stride = 80, weight_stride = 16;

  const float* products;  ///< value times confidence, with `radius` more on every side
  const float* trust;     ///< confidence, likewise
  const Word* held;       ///< negative for a sample that keeps its value and confidence
  float* values;
  float* confidence;
  int width;  ///< up to 64; rows are written up to 64
  int height;
};

struct NormalizedKernels {
  /// 2^-(xx dx^2 + xy dx dy + yy dy^2), the factors in Q12; 0 from 2^-14 down.
  void (*steer)(int xx, int xy, int yy, int radius, float* weights);
  /// Rounds `count` up to whole vectors.
  void (*weigh)(const float* values, const float* confidence, int count, float* products,
                float* trust);
  /// `total` is the sum of the weights.
  void (*convolve)(const NormalizedRows&, const float* weights, int radius, float total);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/normalized.hpp"
#include "pelnet/simd/each_level.hpp"

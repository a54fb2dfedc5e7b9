// The kernels of normalized convolution (steering.hpp), on padded rows.
//
//     weigh:      products = value * confidence,   trust = confidence
//     convolve:   value      = sum(w * products) / sum(w * trust)
//                 confidence = sum(w * trust) / sum(w)
//
// Weights keep 8 significant bits and their operands 16. Every product is then exact in a float,
// so fused and unfused multiply-adds agree and each instruction set gives the same bits.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

struct NormalizedRows {
  static constexpr int stride = 80;         ///< The distance between rows of samples.
  static constexpr int weight_stride = 16;  ///< The distance between rows of weights.

  /// Value times confidence. It extends `radius` samples beyond every side.
  const float* products;
  const float* trust;  ///< The confidence, cut to 16 significant bits. It extends as far.
  const Word* held;    ///< It is negative for a sample that keeps its value and confidence.
  float* values;
  float* confidence;
  int width;  ///< It is at most 64. Rows may be written up to 64 whatever it is.
  int height;
};

struct NormalizedKernels {
  /// Makes the weights 2^-(xx dx^2 + xy dx dy + yy dy^2), whose factors are in Q12. A weight of
  /// 2^-14 or less becomes 0.
  void (*steer)(int xx, int xy, int yy, int radius, float* weights);
  /// Makes `products` and `trust`. It rounds `count` up to whole vectors.
  void (*weigh)(const float* values, const float* confidence, int count, float* products,
                float* trust);
  /// `total` is the sum of the weights.
  void (*convolve)(const NormalizedRows&, const float* weights, int radius, float total);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/normalized.hpp"
#include "pelnet/simd/each_level.hpp"

// Depthwise convolution, in which each output channel reads only the same input channel. It gives
// the general kernel's results, without its pointer for every plane and its products by zero.
//
//     for each group of four channels:
//       for each NR positions:
//         acc[c][x] = bias[c]
//         for each tap:
//           acc[c][x] += taps[tap][c][x] * weights[tap][c]
//         out[c][x] = epilogue(acc[c][x])
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

inline constexpr int depthwise_group = epilogue_channels;

/// Here a tap covers all planes.
struct DepthwiseTap {
  const Word* words;      ///< The first plane.
  std::ptrdiff_t stride;  ///< The words from one plane to the next.
};

struct DepthwiseKernels {
  /// It takes floats or 16-bit samples. The row's groups have four channels each. Its weights are
  /// [group][tap][channel], and an integer one lies in the same half of its word as its channel.
  void (*convolve)(const ConvRow& row, const DepthwiseTap* taps, int tap_count);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/depthwise.hpp"
#include "pelnet/simd/each_level.hpp"

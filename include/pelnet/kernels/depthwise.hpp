// Convolution in which each channel hears only from itself. It gives the general kernel's results,
// without its list of taps for every channel, and without its products by zero.
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

inline constexpr int depthwise_group = 4;

/// A tap's first plane, and the words from one plane to the next.
struct DepthwiseTap {
  const Word* words;
  std::ptrdiff_t stride;
};

struct DepthwiseKernels {
  /// For floats or 16 bits. The row's groups have four channels each, and its weights are
  /// [group][tap][channel], an integer one in the half of the word where its channel lies.
  void (*convolve)(const ConvRow& row, const DepthwiseTap* taps, int tap_count);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/depthwise.hpp"
#include "pelnet/simd/each_level.hpp"

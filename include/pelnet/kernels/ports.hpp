// Kernels that convert between the numbers that a host has and the words that the engine works on.
#pragma once

#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/vectors.hpp"

namespace pelnet::detail {

/// Each rounds its count up to whole vectors. "Values" are words that hold one sample each.
struct PortKernels {
  /// Replaces each float x by round(x * unit) + zero. Ties round to even, and the rounded number is
  /// limited to ±65536.
  void (*from_floats)(Word* values, int count, float unit, int zero);
  /// Replaces each integer by the float (value - zero) * step.
  void (*to_floats)(Word* values, int count, float step, int zero);
  /// Saturates 1, 2 or 4 rows of values, which lie `stride` apart, and packs them into words.
  void (*pack)(const Word* values, std::ptrdiff_t stride, Sample type, int count, Word* words);
  /// Takes sample number `part` out of each word.
  void (*unpack)(const Word* words, Sample type, int part, int count, Word* values);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/ports.hpp"
#include "pelnet/simd/each_level.hpp"

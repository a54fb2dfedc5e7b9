// Between the numbers that a host has and the words that the engine computes on.
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

/// Each rounds its count up to whole vectors. "Values" have one sample in each word.
struct PortKernels {
  /// In place: float * unit to the nearest whole number, ties to even, within ±65536, plus `zero`.
  void (*from_floats)(Word* values, int count, float unit, int zero);
  /// In place: (value - zero) * step.
  void (*to_floats)(Word* values, int count, float step, int zero);
  /// Saturates as many rows of values as a word of `type` holds, into one row of words.
  void (*pack)(const Word* values, std::ptrdiff_t stride, Sample type, int count, Word* words);
  /// One of the samples of each word.
  void (*unpack)(const Word* words, Sample type, int part, int count, Word* values);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/ports.hpp"
#include "pelnet/simd/each_level.hpp"

// The processor's multiply-add peak: the densest instruction sequence for each number type,
// on registers alone. Benchmarks state their speed as a share of it.
#pragma once

#include <type_traits>

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

struct PeakKernels {
  /// By Sample. `sink` holds `max_lanes` zeros; the result is the multiply-adds done.
  long long (*run[3])(int rounds, Word* sink);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/peak.hpp"
#include "pelnet/simd/each_level.hpp"

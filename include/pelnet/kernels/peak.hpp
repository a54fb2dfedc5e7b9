// Measures the processor's peak rate of multiply-adds. It runs the densest instruction sequence for
// each number type, on registers alone. Benchmarks state their speed as a share of that rate.
#pragma once

#include <type_traits>

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

struct PeakKernels {
  /// The index is a Sample. `sink` holds `max_lanes` zeros. Each returns the multiply-adds it did.
  long long (*run[3])(int rounds, Word* sink);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/peak.hpp"
#include "pelnet/simd/each_level.hpp"

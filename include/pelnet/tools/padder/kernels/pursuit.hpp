// Block transforms, and the greedy search for the quantised coefficients that cost least.
//
// No float product feeds a float sum, so each instruction set gives the same bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// Arrays of `count` coefficients: 16, 64 or 256. Costs are in sixteenths of a bit.
struct PursuitState {
  int count;
  const float* to_level;  ///< takes a correlation to the best change of level, in Q6
  const float* to_cost;   ///< takes the square of a level's error, in Q6, to a cost
  const Word* entry;      ///< the cost of a level of 1; each doubling adds `doubling`
  int doubling;
  const Word* levels;
  Word* correlations;  ///< of the weighted residual with each basis function
  Word* proposals;     ///< the best level of each coefficient if no other changes
};

struct PursuitKernels {
  /// A block of `count` samples, 16 or 64, times a Q14 table of [pair of samples][count] words.
  void (*flat)(const std::int16_t* block, int count, const Word* table, Word* out);
  /// The first 16x16 outputs for a side of 16 or 32, by a Q12 table of [pair of samples][16] words.
  void (*separable)(const std::int16_t* block, int side, const Word* table, Word* out);
  /// Takes `overlaps` times `change` from the correlations, unless it is null, and fills the
  /// proposals. Returns the first coefficient that gains most, or -1 if none gains.
  int (*propose)(const PursuitState&, const Word* overlaps, float change);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/padder/kernels/each_level/pursuit.hpp"
#include "pelnet/simd/each_level.hpp"

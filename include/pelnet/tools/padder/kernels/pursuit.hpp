// The padder's block transforms, and one step of matching pursuit: the greedy search for the
// coefficient levels with the least rate-distortion cost.
//
// No float product feeds a float sum, so each instruction set gives the same bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// Each array has an entry for each of `count` coefficients. Costs are in sixteenths of a bit.
struct PursuitState {
  /// Changes and errors of a coefficient level are in Q6.
  static constexpr int level_fraction_bits = 6;
  /// A block has at most this many coefficients.
  static constexpr int most_coefficients = 256;

  int count;  ///< 16, 64 or 256
  /// Takes a correlation to the change of level that removes it.
  const float* to_level;
  /// Takes the square of a level's error to the cost of that distortion.
  const float* to_cost;
  /// The rate model: a level of 0 is free, one of 1 costs `unit_level_cost`, and each doubling of
  /// its magnitude adds `doubling_cost`.
  const Word* unit_level_cost;
  int doubling_cost;
  const Word* levels;
  /// The correlation of the weighted residual with each basis function.
  Word* correlations;
  /// The best level of each coefficient, if no other one changes.
  Word* proposals;
};

struct PursuitKernels {
  /// `propose` returns this when no change of a level lowers the cost.
  static constexpr int no_gain = -1;

  /// Multiplies a block of `count` samples, 16 or 64, by a square matrix in Q14. The matrix is laid
  /// out as [pair of samples][count], with the factors of both samples in one word.
  void (*matrix_transform)(const std::int16_t* block, int count, const Word* table, Word* out);
  /// Gives the lowest 16x16 coefficients of a block whose side is 16 or 32. The 1-D basis is in
  /// Q12, and laid out as [pair of samples][16].
  void (*separable_transform)(const std::int16_t* block, int side, const Word* table, Word* out);
  /// First subtracts `gram_row` times `change` from the correlations, unless that row is null. Then
  /// fills the proposals, and returns the index of the one that lowers the cost most. Of equal ones
  /// it returns the lowest index.
  int (*propose)(const PursuitState&, const Word* gram_row, float change);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/padder/kernels/each_level/pursuit.hpp"
#include "pelnet/simd/each_level.hpp"

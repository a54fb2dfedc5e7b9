// Renders a block as two smooth surfaces and a soft edge between them.
#pragma once

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// A block as level + step * clamp(gate, 0, 1), each field a weighted sum of the basis planes.
/// Basis and coefficients are Q12; the gate's coefficients are Q8.
struct FieldBlock {
  const Word* const* basis;  ///< two functions a word; the last is a Q15 factor on the first
  int words;
  const Word* coefficients;  ///< `words` each for level, step and gate
  int count;                 ///< samples
  int centre;                ///< the sample for 0
  int range;                 ///< samples in 1.0
  int peak;
};

struct FieldKernels {
  /// Rounds the count up to whole vectors.
  void (*render)(const FieldBlock& block, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/depth_intra/kernels/each_level/fields.hpp"
#include "pelnet/simd/each_level.hpp"

// Renders a block of depth as two smooth surfaces with a soft edge between them.
#pragma once

#include "pelnet/kernels/products.hpp"

namespace pelnet::detail {

/// A field is a weighted sum of basis functions over the block. Three fields make a prediction:
///
///     sample = centre + range * (surface + jump * clamp(gate, 0, 1))
///
/// So `surface` is the depth on one side of the edge, `jump` leads to the other side, and `gate`
/// says which side a sample is on. Basis functions and coefficients are Q12, but the gate's
/// coefficients are Q8, so that it can be steep.
struct FieldBlock {
  /// Each of these planes has a word for each sample, which holds two basis functions. The last
  /// plane holds Q15 factors instead. Its two functions are those factors times the first plane's.
  const Word* const* basis;
  int planes;
  /// The surface, the jump and the gate each have `planes` words here, in that order.
  const Word* coefficients;
  int count;   ///< The block has this many samples.
  int centre;  ///< This is the sample that 0 stands for.
  int range;   ///< This is the sample difference that 1.0 stands for.
  int peak;    ///< Samples are clamped to 0..peak.
};

struct FieldKernels {
  /// Writes one sample to each word. It rounds the count up to a multiple of `max_lanes`.
  void (*render)(const FieldBlock& block, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/depth_intra/kernels/each_level/fields.hpp"
#include "pelnet/simd/each_level.hpp"

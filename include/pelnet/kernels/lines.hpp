// Operators along one axis. They work on `max_lanes` lines at once, which lie side by side: each
// row holds one sample of every line, a word each.
#pragma once

#include <cmath>

#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/rescale.hpp"

namespace pelnet::detail {

using LineRow = Word[max_lanes];

/// Squares of a norm's deviations, summed over so many samples, fit 63 bits.
inline constexpr int max_line = 1 << 22;
inline constexpr int mean_bits = 4;     ///< of fraction, in a norm's mean and deviations
inline constexpr int gain_bits = 8;     ///< of fraction, in its gain
inline constexpr int chance_bits = 24;  ///< in a softmax's results, before they are rescaled
inline constexpr int average_bits = 8;  ///< likewise in a reduction's mean

/// (x - mean) / sqrt(variance + epsilon). In integers epsilon counts squared deviations, and the
/// result is multiplied by `gain`, which is below 2^28.
struct Normalise {
  bool centre = true;  ///< false takes the mean for 0
  Word epsilon = 0;    ///< in float, its bits
  int gain = 1 << gain_bits;
};

enum class Reduction { mean, sum, max, min };
inline constexpr const char* reduction_names[] = {"mean", "sum", "max", "min"};

/// Each works in place on `count` rows. A reduction leaves its result in the first.
struct LineKernels {
  void (*softmax_floats)(LineRow* rows, int count);
  /// `falling` gives the exponential of minus a sample's distance from the greatest, in any unit.
  void (*softmax_integers)(const Curve& falling, const Rescale&, LineRow* rows, int count);
  void (*normalise_floats)(const Normalise&, LineRow* rows, int count);
  void (*normalise_integers)(const Normalise&, LineRow* rows, int count);
  void (*reduce_floats)(Reduction, LineRow* rows, int count);
  void (*reduce_integers)(Reduction, const Rescale&, LineRow* rows, int count);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/lines.hpp"
#include "pelnet/simd/each_level.hpp"

// Kernels of the operators along one axis. They work on `max_lanes` lines at once, which lie side
// by side. Each LineRow holds one sample of every line, in a word of its own:
//
//               lane 0    lane 1   ...
//     rows[0]   line 0    line 1          the first sample of each line
//     rows[1]   line 0    line 1          the second
#pragma once

#include <cmath>

#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/rescale.hpp"

namespace pelnet::detail {

using LineRow = Word[max_lanes];

/// In a normalisation, the sum of this many squared deviations still fits 63 bits.
inline constexpr int max_line = 1 << 22;

// These count the fractional bits of integer results.
inline constexpr int mean_bits = 4;          ///< In a normalisation's mean and deviations.
inline constexpr int gain_bits = 8;          ///< In a normalisation's gain.
inline constexpr int probability_bits = 24;  ///< In a softmax's results, before they are rescaled.
inline constexpr int average_bits = 8;       ///< In a reduction's mean, before it is rescaled.

/// The result is (x - mean) / sqrt(variance + epsilon). In integers, epsilon has the unit of a
/// squared deviation, and the result is multiplied by `gain`.
struct Normalise {
  static constexpr int max_gain = (1 << 28) - 1;

  bool centre = true;  ///< If it is false, the mean counts as 0.
  Word epsilon = 0;    ///< In float, these are its bits.
  int gain = 1 << gain_bits;
};

enum class Reduction { mean, sum, max, min };
inline constexpr const char* reduction_names[] = {"mean", "sum", "max", "min"};

/// Each works in place on `count` rows. A reduction leaves its result in the first.
struct LineKernels {
  void (*softmax_floats)(LineRow* rows, int count);
  /// `exponential` maps a sample's distance d below the greatest one to exp(-d), in any unit.
  void (*softmax_integers)(const Curve& exponential, const Rescale&, LineRow* rows, int count);
  void (*normalise_floats)(const Normalise&, LineRow* rows, int count);
  void (*normalise_integers)(const Normalise&, LineRow* rows, int count);
  void (*reduce_floats)(Reduction, LineRow* rows, int count);
  void (*reduce_integers)(Reduction, const Rescale&, LineRow* rows, int count);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/lines.hpp"
#include "pelnet/simd/each_level.hpp"

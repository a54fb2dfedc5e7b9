// The reference samples of VVC's intra modes, and the weights with which they are blended back in.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pelnet/tools/neighbours.hpp"

namespace pelnet::detail::vvc {

inline constexpr int max_side = 64;

/// Samples are held less this bias, so that 16-bit ones fit the signed multiplies of every
/// processor. Every filter's weights sum to 1, so the bias passes through unchanged.
inline constexpr int bias = 1 << 15;
using Sample = std::int16_t;

/// Applies the [1 2 1] filter that smooths the references.
inline Sample smooth(int before, int centre, int after) {
  return static_cast<Sample>((before + 2 * centre + after + 2) >> 2);
}

/// This is the row above a block, or the column to its left. It has the corner, then twice the
/// block's side, then two repeats of the last sample for the interpolation to read.
struct ReferenceLine {
  static constexpr int padding = 2;

  Sample decoded[1 + 2 * max_side + padding];
  Sample smoothed[1 + 2 * max_side + padding];

  const Sample* line(bool use_smoothed) const { return use_smoothed ? smoothed : decoded; }

  /// `decoded` has the corner and `known` samples. This repeats the last of them to the end of a
  /// line of `length` samples, and fills `smoothed` except for its corner.
  void complete(int known, int length) {
    std::fill(decoded + 1 + known, decoded + 1 + length + padding, decoded[known]);
    for (int i = 1; i < length; ++i)
      smoothed[i] = smooth(decoded[i - 1], decoded[i], decoded[i + 1]);
    std::fill_n(smoothed + length, 1 + padding, decoded[length]);
  }
};

/// PDPC is the position-dependent prediction combination. It blends references into the predicted
/// samples that are nearer than this to the block's edge. `scale` is the standard's nScale.
constexpr int pdpc_reach(int scale) { return 3 << scale; }

/// Returns the weight, in 64ths, of a reference for a sample at `distance` from the block's edge.
constexpr int pdpc_weight(int distance, int scale) {
  return distance < pdpc_reach(scale) ? 32 >> ((2 * distance) >> scale) : 0;
}

/// Returns PDPC's scale for the planar, DC, horizontal and vertical modes.
constexpr int pdpc_scale_for_size(int width, int height) {
  return (floor_log2(width * height) - 2) >> 2;
}

}  // namespace pelnet::detail::vvc

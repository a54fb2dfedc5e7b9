// The sizes and the fixed-point units that all parts of the video filter share. They define its
// output bits.
//
//   block     16x16 luma samples. It has one QP, and is either filtered anew or left as it was.
//   position  2x2 luma samples with their Cb and Cr. The networks work on a grid of positions.
//   level     one step of an 8-bit sample, whatever the video's own bit depth is.
//   count     one step of the networks' 8-bit input. Its size in levels depends on the QP.
#pragma once

#include <cstdint>

#include "pelnet/kernels/fixed_math.hpp"

namespace pelnet::detail::video {

inline constexpr int block_side = 16;
inline constexpr int block_positions = block_side / 2;

/// A sample of a stored frame. It is shifted up to 16 bits, and mid-grey is 0. So every bit depth
/// takes one code path, nothing is lost, and the filtered frame keeps its fractions of a level.
using Stored = std::int16_t;
inline constexpr int stored_per_level = 256;

/// A motion-compensated sample has a quarter of the stored scale. That leaves room for the
/// overshoot of the interpolation filter.
inline constexpr int predicted_per_level = stored_per_level / 4;

/// Factors in Q15, with 15 fraction bits, are what the kernels multiply by.
inline constexpr int stored_to_predicted = q15_one * predicted_per_level / stored_per_level;

/// Motion vectors count sixteenths of a luma sample.
inline constexpr int vector_fraction_bits = 4;
inline constexpr int vector_unit = 1 << vector_fraction_bits;

}  // namespace pelnet::detail::video

// Compares and fetches blocks for the frame interpolator. Most are plain loops of fixed lengths,
// which compilers vectorise to each level's width.
#pragma once

#include <cstddef>
#include <cstdlib>
#include <cstring>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {
namespace interpolation {

inline constexpr int block = 8;
inline constexpr int match_side = 2 * block;  ///< of the area that is compared for a block
inline constexpr int match_area = match_side * match_side;
inline constexpr int part_side = 4, match_parts = match_area / (part_side * part_side);
inline constexpr int vector_bits = 3, whole_sample = 1 << vector_bits;

/// Sixteenths of a sample, so that subsampled chroma can follow a vector of eighths.
inline constexpr int phase_bits = vector_bits + 1, phases = 1 << phase_bits;
inline constexpr int taps = 6, taps_before = 2, tap_bits = 7;

/// sinc(t) sinc(t / 3) for each phase, rounded so that each row sums to 1.
inline constexpr std::int16_t lanczos[phases][taps] = {
    {0, 0, 128, 0, 0, 0},     {2, -6, 127, 7, -2, 0},   {3, -11, 125, 15, -4, 0},
    {3, -15, 120, 25, -6, 1}, {4, -17, 114, 35, -9, 1}, {4, -18, 107, 45, -11, 1},
    {4, -19, 98, 56, -13, 2}, {4, -19, 89, 67, -16, 3}, {3, -17, 78, 78, -17, 3},
    {3, -16, 67, 89, -19, 4}, {2, -13, 56, 98, -19, 4}, {1, -11, 45, 107, -18, 4},
    {1, -9, 35, 114, -17, 4}, {1, -6, 25, 120, -15, 3}, {0, -4, 15, 125, -11, 3},
    {0, -2, 7, 127, -6, 2}};

/// Aligned samples have this many bits at any bit depth, and mid-grey is 0.
inline constexpr int aligned_bits = 14, aligned_grey = 1 << (aligned_bits - 1);

using Patch = std::int16_t[block][block];
/// The samples that a patch's taps reach, and two rows more for whole vectors to run into.
inline constexpr int patch_rows = block + taps - 1, patch_columns = 16;
using Surroundings = std::int16_t[patch_rows + 2][patch_columns];

}  // namespace interpolation

struct MatchKernels {
  using Bytes = const std::uint8_t*;

  /// Absolute differences, summed over an area.
  int (*whole)(Bytes a, Bytes b, std::ptrdiff_t stride);
  /// The same, with `a` moved back and `b` forward by eighths of a sample.
  int (*between)(Bytes a, Bytes b, std::ptrdiff_t stride, int fx, int fy);
  /// The same as `whole`, for each of the area's parts.
  void (*parts)(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sums);
  /// One part of `a` against `b` at each of 16 neighbouring columns.
  void (*slide)(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sums);
  /// Rows of samples as aligned ones. Those above the bit depth's peak count as that.
  void (*widen8)(Bytes from, std::ptrdiff_t stride, int rows, int bit_depth, std::int16_t* to);
  void (*widen16)(const std::uint16_t* from, std::ptrdiff_t stride, int rows, int bit_depth,
                  std::int16_t* to);
  /// Filters along the rows and then down the columns, with the taps of these phases.
  void (*resample)(const interpolation::Surroundings& in, int phase_x, int phase_y,
                   interpolation::Patch& out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/interpolate/kernels/each_level/matching.hpp"
#include "pelnet/simd/each_level.hpp"

// Block matching and motion compensation for the frame interpolator. Most of these kernels are
// plain loops of a fixed length, which compilers vectorise to each ISA level's width.
#pragma once

#include <cstddef>
#include <cstdlib>
#include <cstring>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {
namespace interpolation {

/// The side of a block, which has one motion vector.
inline constexpr int block = 8;

/// A block's SAD is taken over its match area, which has the block at its centre.
inline constexpr int match_side = 2 * block;
inline constexpr int match_area = match_side * match_side;
/// The match area divides into square parts.
inline constexpr int part_side = 4;
inline constexpr int match_parts = match_area / (part_side * part_side);

/// Motion vectors count eighths of a sample.
inline constexpr int vector_bits = 3;
inline constexpr int whole_sample = 1 << vector_bits;

/// The interpolation filter has a phase for each sixteenth of a sample, so that subsampled chroma
/// can follow a vector exactly.
inline constexpr int phase_bits = vector_bits + 1;
inline constexpr int phases = 1 << phase_bits;
inline constexpr int taps = 6;
inline constexpr int taps_before = 2;  ///< The taps before the sample at phase 0.
inline constexpr int tap_bits = 7;

/// The Lanczos filter sinc(t) sinc(t / 3) for each phase, in Q7, rounded so that a row sums to 1.
inline constexpr std::int16_t lanczos[phases][taps] = {
    {0, 0, 128, 0, 0, 0},     {2, -6, 127, 7, -2, 0},   {3, -11, 125, 15, -4, 0},
    {3, -15, 120, 25, -6, 1}, {4, -17, 114, 35, -9, 1}, {4, -18, 107, 45, -11, 1},
    {4, -19, 98, 56, -13, 2}, {4, -19, 89, 67, -16, 3}, {3, -17, 78, 78, -17, 3},
    {3, -16, 67, 89, -19, 4}, {2, -13, 56, 98, -19, 4}, {1, -11, 45, 107, -18, 4},
    {1, -9, 35, 114, -17, 4}, {1, -6, 25, 120, -15, 3}, {0, -4, 15, 125, -11, 3},
    {0, -2, 7, 127, -6, 2}};

/// Aligned samples have this many bits at any bit depth, and are signed around mid-grey.
inline constexpr int aligned_bits = 14;
inline constexpr int aligned_grey = 1 << (aligned_bits - 1);

/// A block of aligned samples.
using Patch = std::int16_t[block][block];
/// The samples that a patch's taps reach. The last SIMD vector reads into the two further rows.
inline constexpr int patch_rows = block + taps - 1;
inline constexpr int patch_columns = 16;
using Surroundings = std::int16_t[patch_rows + 2][patch_columns];

}  // namespace interpolation

struct MatchKernels {
  using Bytes = const std::uint8_t*;

  /// The SAD of two match areas.
  int (*sad)(Bytes a, Bytes b, std::ptrdiff_t stride);
  /// The same, with `a` moved back and `b` moved forward by (fx, fy) eighths of a sample. It
  /// interpolates bilinearly, and so reads one row and column before `a` and after `b`.
  int (*fractional_sad)(Bytes a, Bytes b, std::ptrdiff_t stride, int fx, int fy);
  /// The SAD of each of the 16 parts of two match areas, in raster order.
  void (*part_sads)(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sads);
  /// The SADs of the part at `a` against the parts at `b`, `b + 1`, ... `b + 15`.
  void (*sliding_sads)(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sads);
  /// These convert rows of `patch_columns` samples to aligned ones. Samples above the bit depth's
  /// peak count as the peak.
  void (*widen8)(Bytes from, std::ptrdiff_t stride, int rows, int bit_depth, std::int16_t* to);
  void (*widen16)(const std::uint16_t* from, std::ptrdiff_t stride, int rows, int bit_depth,
                  std::int16_t* to);
  /// Filters along the rows and then down the columns, with the taps of these phases. Each pass
  /// rounds to aligned samples.
  void (*resample)(const interpolation::Surroundings& in, int phase_x, int phase_y,
                   interpolation::Patch& out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/tools/interpolate/kernels/each_level/matching.hpp"
#include "pelnet/simd/each_level.hpp"

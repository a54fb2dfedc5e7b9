// The one kernel behind every linear layer. It makes a row of outputs from any list of input rows.
//
// Features lie in planes of words. So a vector holds neighbouring positions, and one word of
// weights multiplies all of them. The kernel reads its input through an indirection buffer, which
// has a pointer for each tap. Kernel size, dilation, groups and concatenation are only different
// pointers, and the packed weights suit every ISA level.
//
//     for each NR positions:
//       for each MR output channels:                            one MR x NR micro-kernel
//         acc[c][x] = bias[c]
//         for each tap:
//           acc[c][x] += dot(taps[tap][x], weights[tap][c])     over a word's 1, 2 or 4 samples
//         out[c][x] = epilogue(acc[c][x])
//
// MR is 4 or 8, and NR is up to 3 vectors, so that the accumulators stay in registers. Each ISA
// level's tag sets that shape. Its `Products` may change the shape for bytes, and give the
// instructions for one tap.
#pragma once

#include <cstddef>

#include "pelnet/core/context.hpp"
#include "pelnet/kernels/products.hpp"

namespace pelnet::detail {

enum class Sample { f32, i16, u8 };

inline constexpr int word_bits = 32;
inline constexpr int max_samples_in_word = 4;

constexpr int samples_in_word(Sample type) {
  if (type == Sample::f32) return 1;
  return type == Sample::i16 ? 2 : 4;
}

constexpr int sample_bits(Sample type) { return word_bits / samples_in_word(type); }

inline constexpr int max_group_channels = 8;
/// The integer epilogue takes this many channels at a time, since they fill a word of bytes.
inline constexpr int epilogue_channels = 4;

/// A group is a run of output channels that read the same taps. In a float layer, each array holds
/// the bits of floats.
struct ConvGroup {
  int channels = max_group_channels;  ///< It is 4 or 8. In float it may also be 1.
  int first_channel = 0;
  int first_tap = 0;  ///< An index into ConvRow::taps.
  int taps = 0;
  int first_weight = 0;                    ///< An index into ConvRow::weights.
  int weight_stride = max_group_channels;  ///< The words from one tap's weights to the next's.
  int first_run = 0;                       ///< An index into ConvRow::runs.
  Word bias[max_group_channels] = {};
  Word biased_bias[max_group_channels] = {};      ///< It replaces `bias` where bytes are biased.
  Word residual_weight[max_group_channels] = {};  ///< It lies in the half residual_half() names.
  Word positive[max_group_channels] = {};         ///< The multiplier of a sum that is 0 or more.
  Word negative[max_group_channels] = {};         ///< The multiplier of a sum below 0.
};

/// Kernels read a residual as pairs of 16-bit numbers. Bytes 0 and 2 of a word make one pair, and
/// bytes 1 and 3 another. This returns the half of its pair that a channel is in.
constexpr int residual_half(Sample type, int channel) {
  return (type == Sample::u8 ? channel / 2 : channel) % 2;
}

/// The arguments of the kernel. With the residual added to the sum, the integer epilogue is
///
///     t = sum >> pre_shift
///     y = saturate((t * (t < 0 ? negative : positive) + offset) >> shift)
struct ConvRow {
  // These are the same for every row of a layer.
  Sample input = Sample::f32;
  Sample output = Sample::f32;
  Sample residual_type = Sample::f32;
  bool sloped = false;  ///< If it is false, `positive` serves both signs.
  int pre_shift = 0;
  int shift = 0;
  Word offset = 0;
  const ConvGroup* groups = nullptr;
  int group_count = 0;
  const Word* weights = nullptr;
  /// For 8-bit input, these count the consecutive taps whose sum cannot overflow 16 bits.
  const int* runs = nullptr;

  // These change from row to row.
  const Word* const* taps = nullptr;  ///< The indirection buffer.
  int width = 0;                      ///< The kernel rounds it up to whole vectors.
  Word* out = nullptr;
  std::ptrdiff_t out_stride = 0;   ///< The words from one plane to the next.
  const Word* residual = nullptr;  ///< It may be null.
  std::ptrdiff_t residual_stride = 0;
};

/// Each input type has a table of its own, so that a program holds only the types that it uses.
template <Sample input>
struct ConvKernels {
  void (*convolve)(const ConvRow& row);
  int lanes;
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/epilogue.hpp"
#include "pelnet/simd/each_level.hpp"
#define PELNET_KERNELS "pelnet/kernels/each_level/convolve.hpp"
#include "pelnet/simd/each_level.hpp"

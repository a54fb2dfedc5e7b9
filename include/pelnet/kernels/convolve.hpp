// The one kernel behind every linear layer: a row of outputs from any list of input rows.
//
// Features lie in planes of words, so a vector holds neighbouring positions and a weight word is
// broadcast. Each tap is a pointer into an input row, which makes kernel size, dilation, groups
// and concatenation the planner's business. Packed weights suit every instruction set.
#pragma once

#include <cstddef>

#include "pelnet/core/context.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

enum class Sample { f32, i16, u8 };

constexpr int samples_in_word(Sample type) {
  return type == Sample::f32 ? 1 : type == Sample::i16 ? 2 : 4;
}

inline constexpr int max_group_channels = 8;

/// Output channels that read the same taps. In float, the per-channel words are float bits.
struct ConvGroup {
  int channels = max_group_channels;  ///< 4 or 8; in float also 1
  int first_channel = 0;
  int first_tap = 0;
  int taps = 0;
  int first_weight = 0;
  int weight_stride = max_group_channels;  ///< words from one tap's weights to the next
  int first_run = 0;
  Word bias[max_group_channels] = {};
  Word biased_bias[max_group_channels] = {};      ///< for ByteProduct::biased
  Word residual_weight[max_group_channels] = {};  ///< in the half that residual_half() names
  Word positive[max_group_channels] = {};         ///< multipliers for sums of either sign
  Word negative[max_group_channels] = {};
};

/// Kernels read a residual as pairs of 16 bits: bytes 0 and 2 of a word, and bytes 1 and 3.
constexpr int residual_half(Sample type, int channel) {
  return (type == Sample::u8 ? channel / 2 : channel) % 2;
}

/// y = saturate((t * (t < 0 ? negative : positive) + offset) >> shift), with t = sum >> pre_shift.
struct ConvRow {
  Sample input = Sample::f32;
  Sample output = Sample::f32;
  Sample residual_type = Sample::f32;
  bool sloped = false;  ///< false: `positive` serves both signs
  int pre_shift = 0;
  int shift = 0;
  Word offset = 0;
  const ConvGroup* groups = nullptr;
  int group_count = 0;
  const Word* weights = nullptr;
  /// For 8-bit input: how many taps in a row can be summed in 16 bits without overflow.
  const int* runs = nullptr;

  const Word* const* taps = nullptr;
  int width = 0;
  Word* out = nullptr;
  std::ptrdiff_t out_stride = 0;  ///< words from plane to plane
  const Word* residual = nullptr;
  std::ptrdiff_t residual_stride = 0;
};

/// Tables for each input type, so that a program holds only the types that it uses.
template <Sample input>
struct ConvKernels {
  void (*convolve)(const ConvRow& row);
  int lanes;
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/finish.hpp"
#include "pelnet/simd/each_level.hpp"
#define PELNET_KERNELS "pelnet/kernels/each_level/convolve.hpp"
#include "pelnet/simd/each_level.hpp"

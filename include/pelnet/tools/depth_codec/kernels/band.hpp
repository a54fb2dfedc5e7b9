// The kernel of the depth codec, which codes a band of 16 rows as a wavefront.
//
// Each row is three samples behind the one above it. A step takes one sample from each row. None of
// those is a neighbour of another, so a step computes all their features, and the network, at once.
//
//             NNW NN  NNE NNEE        row r - 2
//         NWW NW  N   NE  NEE  x      row r - 1         x is in this step too
//         WW  W   x                   row r
//
// In each_level/, context.hpp makes the prediction and the features, network.hpp runs the network,
// symbols.hpp codes the samples, and band.hpp has the loop over the steps.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "pelnet/kernels/products.hpp"
#include "pelnet/tools/depth_codec/kernels/mixer.hpp"

namespace pelnet::detail::pld {

inline constexpr int band_rows = 16;
inline constexpr int row_lag = 3;
/// A sample's neighbours lie at most so many steps back, rows up and samples to the right.
inline constexpr int reach_back = 7;
inline constexpr int reach_up = 2;
inline constexpr int reach_right = 2;

/// Returns how many steps a band takes. The last few only extend its rows to the right.
constexpr int step_count(int width, int rows) { return width + row_lag * (rows - 1) + reach_right; }

/// The kernel codes ranks less 32768, which suits signed arithmetic. A hole has the rank 0.
inline constexpr int rank_offset = 32768;
inline constexpr int hole = -rank_offset;

/// This has a number for each row of a band.
struct alignas(32) Column {
  std::int16_t at[band_rows];
};

/// A set of rows has a bit for each.
using RowSet = unsigned;

/// The codec remembers these for each position. Only the first `shared_fields` are read from other
/// rows. context.hpp defines their units.
enum Field {
  fill_field,           ///< This is the sample, or for a hole its prediction.
  gap_field,            ///< It is 0 for a sample. For a hole, see `least_gap`.
  activity_field,       ///< This is the mean size of the residuals around the position.
  mean_field,           ///< This is the mean of the samples around it, less its fill.
  step_field,           ///< This is the last known distance between values that differ by over 1.
  column_change_field,  ///< It says how often this column has differed from the one on its left.
  column_repeat_field,  ///< This is the evidence that it is a copy of that one, as after resizing.
  column_slope_field,   ///< This is its mean difference from that one.
  row_change_field,     ///< These three say the same of this row and the one above.
  row_repeat_field,
  row_slope_field,
  row_holes_field,  ///< This is the share of holes in the row's last samples.
  field_count
};
inline constexpr int shared_fields = row_change_field;

/// The gap of a hole is `least_gap` plus its weighted distance from the sample that filled it.
inline constexpr int least_gap = 64;
inline constexpr int largest_gap = 127;
/// A jump is at least this, since a distance of 1 has a token of its own.
inline constexpr int least_jump = 2;

/// Returns a field's value above a stripe, where all is holes that are filled with the rank 1.
constexpr int blank(int field) {
  if (field == fill_field) return hole + 1;
  if (field == gap_field) return largest_gap;
  return field == step_field ? least_jump : 0;
}

/// This has the fields of one step. The last rows of the band above precede each field's own.
struct Memory {
  static constexpr int margin = 8;  ///< It is more than `reach_up`, to align the band's own rows.
  alignas(16) std::int16_t fields[field_count][margin + band_rows];
};

/// This has the shared fields of a band's last `reach_up` rows in one step, with a row in each
/// half.
struct Border {
  Word fields[shared_fields];
};

inline constexpr int feature_count = 32;
inline constexpr int widest_layer = 64;
inline constexpr int most_layers = 4;
inline constexpr int largest_activation = 127;
/// The inputs 4 i and 4 i + 1 of an output share one 16-bit accumulator, and its other inputs share
/// another. So in each, neither the positive weights nor the negative ones may sum to more than
/// this. It also holds where `byte_bias` is taken off the inputs.
inline constexpr int largest_weight_sum = INT16_MAX / byte_bias;

/// A word holds four channels of one row. The even rows come first, and then the odd ones.
struct Activations {
  alignas(32) Word words[widest_layer / 4][band_rows];
};

/// A layer computes (bias + weights . inputs) >> shift, limited to 0 and to `largest_activation`,
/// or for the last layer to `largest_mixer_input`. Both of its sides are multiples of 8.
struct ByteLayer {
  int inputs;
  int outputs;
  int shift;
  const Word* weights;  ///< The order is [outputs / 4][inputs / 4][4 outputs], of 4 inputs each.
  const Word* biases;
  const Word* offset_biases;  ///< These serve where `byte_bias` is taken off the inputs.
};

/// This is all that is known of the samples of one step.
struct Step {
  Column prediction;
  Column expected;
  Column flipped;  ///< It is -1 where side 0 is below the prediction, and else 0.
  Column jumps[sides];
  Column kinds[sides];  ///< These are the kinds of the jumps.
  Column pattern;
  // These are the fields of the same names, before the sample itself is taken into them.
  Column gap;
  Column activity;
  Column mean;
  Column step;
  Column gain;  ///< Differences are multiplied by this, which falls as the activity rises.

  Activations features;
  Activations hidden[2];
  alignas(32) std::int16_t mixer_in[band_rows][mixer_inputs];
  RowSet surprises;
  std::uint8_t tokens[band_rows];   ///< Only a surprise has one.
  std::uint8_t classes[band_rows];  ///< Only a token that is followed by a k has one.
  int first_row;  ///< Only the rows from this one up to `end_row` are inside the map.
  int end_row;
};

/// After so many steps of nothing but holes, a flag says whether the next is like them. Such a step
/// needs neither the network nor anything else in the stream.
inline constexpr int empty_steps_before_flag = 3;
/// The flag's probability of a 0, which means empty, starts at 7/8 and has a window of 2^5 flags.
inline constexpr int first_empty_probability = 7 << (flag_bits - 3);
inline constexpr int empty_probability_shift = 5;

/// This is the state of the coder of one stripe.
struct StripeState {
  const ByteLayer* layers;
  int layer_count;
  const SymbolBiases* biases;
  int width;
  /// Entry t has the sample of row r at x = t - row_lag * r. There is one for each step.
  Column* samples;
  /// Entry `reach_back + t` is what step t needs of the band above.
  Border* borders;
  /// If set, this is called after each step that used the network. Training reads its input so.
  void (*observe)(void* observer, const Step& step);
  void* observer;

  int dither;
  int empty_probability;
  Memory memory[reach_back + 1];
  Step step;
  Mixer mixer;
};

struct BandKernels {
  /// Codes the next `rows` rows of a stripe. Only its last band may have fewer than `band_rows`.
  /// Both functions overwrite the entries of `samples` that are outside the map.
  void (*encode)(StripeState& state, int rows, ArithmeticEncoder& coder);
  void (*decode)(StripeState& state, int rows, ArithmeticDecoder& coder);
};

}  // namespace pelnet::detail::pld

#define PELNET_KERNELS "pelnet/tools/depth_codec/kernels/each_level/band.hpp"
#include "pelnet/simd/each_level.hpp"

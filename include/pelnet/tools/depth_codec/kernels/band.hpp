// The kernel of the depth codec, which codes a band of 16 rows as a wavefront.
//
// Each row is three samples behind the one above it. A diagonal takes one sample from each row.
// None of those is a neighbour of another, so their features and the network are computed at once.
//
//                 NN                  row r - 2
//             NW  N   NE  NEE  x      row r - 1         x is in this diagonal too
//         WW  W   x                   row r
//
// In each_level/, context.hpp makes the prediction and the features, network.hpp runs the network,
// mixer.hpp and classes.hpp give probabilities, tokens.hpp turns samples into tokens and back,
// syntax.hpp codes those, and band.hpp has the loop over the diagonals.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "pelnet/kernels/products.hpp"
#include "pelnet/tools/depth_codec/kernels/classes.hpp"
#include "pelnet/tools/depth_codec/kernels/mixer.hpp"

namespace pelnet::detail::pld {

inline constexpr int band_rows = 16;
inline constexpr int row_lag = 3;
/// A sample's neighbours lie at most so many diagonals back, rows up and samples to the right.
inline constexpr int reach_back = 7;
inline constexpr int reach_up = 2;
inline constexpr int reach_right = 2;

/// Returns how many diagonals a band takes. The last few only extend its rows to the right.
constexpr int diagonal_count(int width, int rows) {
  return width + row_lag * (rows - 1) + reach_right;
}

/// The kernel codes ranks less 32768, which suits signed arithmetic. A hole has the rank 0.
inline constexpr int rank_offset = 32768;
inline constexpr int hole = -rank_offset;

/// This has a number for each row of a band.
struct alignas(32) Column {
  std::int16_t at[band_rows];
};

/// Returns the place of a row in an array that has a word for each. The even rows come first, so
/// that pack16() puts them all in order.
PELNET_INLINE constexpr std::size_t place_of(std::size_t row) {
  return row / 2 + row % 2 * (band_rows / 2);
}

/// A set of rows has a bit for each.
using RowSet = unsigned;
inline constexpr RowSet all_rows = (1U << band_rows) - 1;

/// The codec remembers these for each position. Only the first `shared_fields` are read from other
/// rows. context.hpp defines their units.
enum Field {
  fill_field,           ///< This is the sample, or for a hole its prediction.
  remoteness_field,     ///< It is 0 for a sample. For a hole, see `least_remoteness`.
  activity_field,       ///< This is the mean size of the residuals around the position.
  mean_field,           ///< This is the mean of the samples around it, less its fill.
  spacing_field,        ///< This is the last known jump.
  column_change_field,  ///< It says how often this column has differed from the one on its left.
  column_repeat_field,  ///< This is the evidence that it is a copy of that one, as after resizing.
  row_change_field,     ///< These two say the same of this row and the one above.
  row_repeat_field,
  row_slope_field,  ///< This is the row's mean difference from the one above.
  field_count
};
inline constexpr int shared_fields = row_change_field;

/// The remoteness of a hole is `least_remoteness` plus its weighted distance from the sample that
/// filled it.
inline constexpr int least_remoteness = 64;
inline constexpr int largest_remoteness = 127;

/// Returns a field's value above a stripe, where all is holes that are filled with the rank 1.
constexpr int blank(int field) {
  if (field == fill_field) return hole + 1;
  if (field == remoteness_field) return largest_remoteness;
  return field == spacing_field ? least_jump : 0;
}

/// This has the fields of one diagonal. The last rows of the band above precede each field's own.
struct Memory {
  static constexpr int margin = 8;  ///< It is more than `reach_up`, to align the band's own rows.
  /// With this alignment the size is a power of two, which makes addresses cheaper.
  alignas(64) std::int16_t fields[field_count][margin + band_rows];
};

/// This has the shared fields of a band's last `reach_up` rows in one diagonal, with a row in each
/// half.
struct Border {
  Word fields[shared_fields];
};

inline constexpr int feature_count = 16;
inline constexpr int largest_feature = 127;
/// The inputs 4 i and 4 i + 1 of an output share one 16-bit accumulator, and its other inputs share
/// another. So in each, neither the positive weights nor the negative ones may sum to more than
/// this. It also holds where `byte_bias` is taken off the inputs.
inline constexpr int largest_weight_sum = INT16_MAX / byte_bias;

/// The network is one dense layer. It computes bias + weights . features, limited to the numbers of
/// 16 bits that are not negative.
struct FeatureLayer {
  /// The order is [outputs / 4][features / 4][4 outputs], and a word has the weights of 4 features.
  Word weights[mixer_inputs * feature_count / 4];
  Word biases[mixer_inputs];
  Word offset_biases[mixer_inputs];  ///< These serve where `byte_bias` is taken off the features.
};

/// This is the part of a model that coding does not change.
struct FixedWeights {
  FeatureLayer dense;
  TokenVector pattern_biases[patterns];
  TokenVector kind_biases[kind_pairs];
};

/// This is all that is known of the samples of one diagonal.
struct Diagonal {
  Column prediction;
  Column expected;
  Column flipped;  ///< It is -1 where side 0 is below the prediction, and else 0.
  Column jumps[sides];
  Column jump_sizes[sides];
  Column octave;  ///< This is log2(1 + activity), rounded down, and below `octave_count`.
  // tokens.hpp defines these contexts.
  Column pattern;
  Column kind_pair;
  Column token_set;
  // These are the fields of the same names, before the sample itself is taken into them.
  Column remoteness;
  Column activity;
  Column mean;
  Column spacing;
  Column gain;  ///< Differences are multiplied by this, which falls as the activity rises.

  /// A word holds four features of one row. The rows are in the order of place_of().
  alignas(32) Word features[feature_count / 4][band_rows];
  /// This has the inputs of each row, in that order too. A spare row lets a wide vector load the
  /// last.
  alignas(32) std::int16_t mixer_in[(band_rows + 1) * mixer_inputs];

  RowSet surprises;
  Column tokens;  ///< Only a surprise has one.
  // Only a token that is followed by a k has these.
  Column class_context;
  std::uint8_t classes[band_rows];

  int first_row;  ///< Only the rows from this one up to `end_row` are inside the map.
  int end_row;
  RowSet inside;  ///< These are the same rows.
};

/// After so many diagonals of nothing but holes, a flag says whether the next is like them. Such a
/// diagonal needs neither the network nor anything else in the stream.
inline constexpr int empty_diagonals_before_flag = 3;
/// The flag's probability of a 0, which means empty, starts at 7/8 and has a window of 2^5 flags.
inline constexpr int first_empty_probability = 7 * certainty / 8;
inline constexpr int empty_probability_shift = 5;

/// This is the state of the coder of one stripe.
struct StripeState {
  const FixedWeights* fixed;
  int width;
  /// Entry t has the sample of row r at x = t - row_lag * r. There is one for each diagonal.
  Column* samples;
  /// Entry `reach_back + t` is what diagonal t needs of the band above.
  Border* borders;
  /// If set, this is called after each diagonal that used the network. Training reads its input so.
  void (*observe)(void* observer, const Diagonal& diagonal);
  void* observer;

  int dither;
  int empty_probability;
  Memory memory[reach_back + 1];
  Diagonal diagonal;
  Mixer mixer;
  ClassTable class_tables[class_contexts];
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

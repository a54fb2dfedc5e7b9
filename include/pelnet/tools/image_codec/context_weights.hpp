// The weights of an entropy model's contexts, packed for SparseKernels.
//
// A file stores each matrix with a row for each output. Most inputs are 0, so here each input has a
// row, which is added to the accumulators only if that input is not 0.
#pragma once

#include <vector>

#include "pelnet/core/plane.hpp"
#include "pelnet/model/model.hpp"
#include "pelnet/simd/base.hpp"
#include "pelnet/tools/image_codec/arithmetic.hpp"

namespace pelnet::detail::image {

/// The neighbours of a position are left, above left, above and above right, in that order.
inline constexpr int neighbour_count = 4;
/// The first channels hold most of the energy. Their means are predicted linearly from the same
/// channels of the neighbours, with weights that have `predictor_bits` fractional bits.
inline constexpr int predicted_channels = 16;
inline constexpr int predictor_bits = 12;
inline constexpr int max_hidden_units = 256;

/// The contexts of one position are four arrays of accumulators. They lie side by side, so that one
/// call of the kernel adds to all the arrays that an input affects:
///
///     | expected magnitudes | hidden units | mean offsets | table shifts |
///     |<---------- a neighbour's latent ----------------->|
///     |<-- an own latent -->|              |<------ a hidden unit ------>|
///
/// A model without a network has no hidden units or mean offsets, and its table shifts stay 0.
/// Every offset and length counts words, and is a multiple of `max_lanes`.
struct AccumulatorLayout {
  int channel_pitch = 0;  ///< Each array but the hidden units has this length.
  int hidden_units = 0;   ///< The hidden units start here. The expected magnitudes start at 0.
  int mean_offsets = 0;   ///< The mean offsets start here.
  int table_shifts = 0;   ///< The table shifts start here.

  AccumulatorLayout() = default;
  AccumulatorLayout(int channels, int hidden)
      : channel_pitch(round_up(channels, max_lanes)),
        hidden_units(channel_pitch),
        mean_offsets(hidden_units + round_up(hidden, max_lanes)),
        table_shifts(mean_offsets + (hidden > 0 ? channel_pitch : 0)) {}

  /// A neighbour's latent adds to this many accumulators, from the first on.
  int neighbour_span() const { return table_shifts; }
  /// A hidden unit adds to this many accumulators, from the mean offsets on.
  int output_span() const { return 2 * channel_pitch; }
  int size() const { return table_shifts + channel_pitch; }
};

class ContextWeights {
 public:
  // In these two, a word's low half weighs a latent's magnitude, and its high half the latent's
  // signed distance from its mean.
  std::vector<Word> from_neighbours;  ///< [neighbour][channel][neighbour_span]
  std::vector<Word> from_own;         ///< [channel][channel_pitch]
  // In these two, a word's halves weigh two consecutive inputs.
  std::vector<Word> predictor;    ///< [neighbour][pair of channels][predicted_channels]
  std::vector<Word> from_hidden;  ///< [pair of hidden units][output_span]

  /// Reads the tensors `context` and `predictor`.
  Status read_linear(const ModelData& model, const Layer& layer, int channels,
                     const AccumulatorLayout& layout) {
    if (channels < predicted_channels)
      return layer.error("contexts need ", predicted_channels, " channels");
    const int inputs = (neighbour_count + 1) * channels;
    PELNET_TRY_VALUE(context, model.tensor(layer, "context", Dtype::i16, {channels, inputs}));
    PELNET_TRY_VALUE(means, model.tensor(layer, "predictor", Dtype::i16,
                                         {predicted_channels, predictor_inputs}));
    pack_context(context, channels, layout);
    pack_predictor(means);
    return {};
  }

  /// Reads the tensors `hidden`, `direct` and `output`. Call read_linear() first.
  Status read_network(const ModelData& model, const Layer& layer, int channels, int hidden,
                      const AccumulatorLayout& layout) {
    const int inputs = neighbour_count * channels;
    PELNET_TRY_VALUE(first, model.tensor(layer, "hidden", Dtype::i16, {hidden, 2 * inputs}));
    PELNET_TRY_VALUE(direct, model.tensor(layer, "direct", Dtype::i16, {channels, inputs}));
    PELNET_TRY_VALUE(output, model.tensor(layer, "output", Dtype::i16, {2 * channels, hidden}));
    for (int input = 0; input < inputs; ++input) {
      Word* const row = from_neighbours.data() + input * layout.neighbour_span();
      for (int h = 0; h < hidden; ++h) {
        // A unit's row in the file has the weights of all magnitudes, then those of all distances.
        const TensorValues weights = first + h * 2 * inputs;
        row[layout.hidden_units + h] = word_of(weights[input], weights[inputs + input]);
      }
      for (int c = 0; c < channels; ++c)
        row[layout.mean_offsets + c] = word_of(0, direct[c * inputs + input]);
    }
    pack_output(output, channels, hidden, layout);
    return {};
  }

 private:
  static constexpr int predictor_inputs = neighbour_count * predicted_channels;

  /// Each row of `context` has the weights of the four neighbours, then those of the own position.
  void pack_context(TensorValues context, int channels, const AccumulatorLayout& layout) {
    const int neighbour_inputs = neighbour_count * channels;
    from_neighbours.resize(product(neighbour_inputs, layout.neighbour_span()));
    from_own.resize(product(channels, layout.channel_pitch));
    for (int c = 0; c < channels; ++c) {
      const TensorValues weights = context + c * (neighbour_inputs + channels);
      for (int input = 0; input < neighbour_inputs; ++input)
        from_neighbours[as_size(input * layout.neighbour_span() + c)] = word_of(weights[input], 0);
      const TensorValues own_weights = weights + neighbour_inputs;
      for (int input = 0; input < channels; ++input)
        from_own[as_size(input * layout.channel_pitch + c)] = word_of(own_weights[input], 0);
    }
  }

  void pack_predictor(TensorValues means) {
    for (int input = 0; input < predictor_inputs; input += 2) {
      for (int c = 0; c < predicted_channels; ++c) {
        const TensorValues weights = means + c * predictor_inputs;
        predictor.push_back(word_of(weights[input], weights[input + 1]));
      }
    }
  }

  /// `output` has a row for each channel's mean offset, then one for each channel's table shift.
  void pack_output(TensorValues output, int channels, int hidden, const AccumulatorLayout& layout) {
    from_hidden.resize(product(ceil_div(hidden, 2), layout.output_span()));
    for (int h = 0; h < hidden; h += 2) {
      const auto pair_of = [&](int output_row) {
        const TensorValues weights = output + output_row * hidden;
        return word_of(weights[h], h + 1 < hidden ? weights[h + 1] : 0);
      };
      Word* const row = from_hidden.data() + h / 2 * layout.output_span();
      for (int c = 0; c < channels; ++c) {
        row[c] = pair_of(c);
        row[layout.channel_pitch + c] = pair_of(channels + c);
      }
    }
  }
};

}  // namespace pelnet::detail::image

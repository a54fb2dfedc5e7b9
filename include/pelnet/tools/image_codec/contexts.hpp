// The mean and the probability table of each latent, from the latents coded before it
// (docs/reference/stream_formats.md). The encoder and the decoder make the same calls:
//
//     start(quality, top)
//     for each position, in raster order from row `top`:
//       begin_position(latents, x, y)
//       for each channel, in order:
//         code a symbol with mean(channel) and table(channel), and store the latent
//         adapt_table(channel, ...)               in a trellis model
//         add_nonzero(channel, distance)          if the symbol is not 0
//
// A latent is one channel of the analysis network's output at one position. Its distance is the
// signed number of quantiser steps from its mean to its value. The symbol is what is coded. It
// equals the distance, except in a trellis model, where it is about half of it (trellis.hpp).
//
// A weighted sum over the distances of the four neighbours and of the position's earlier channels
// gives each latent an expected magnitude, whose logarithm chooses the table. A trellis model
// shifts that choice by a network's output, and by a drift that adapts to the picture.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "pelnet/core/assert.hpp"
#include "pelnet/tools/image_codec/entropy_model.hpp"
#include "pelnet/tools/image_codec/latents.hpp"
#include "pelnet/tools/image_codec/nonzero_lists.hpp"

namespace pelnet::detail::image {

class Contexts {
 public:
  /// `width` is the number of positions in a row of latents.
  Contexts(const EntropyModel& model, int width, Arena& arena)
      : model_(model),
        layout_(model.accumulators),
        width_(width),
        lists_(model.channels, width, arena),
        accumulators_(arena.take<Word>(as_size(layout_.size()))),
        saved_magnitudes_(arena.take<Word>(as_size(layout_.channel_pitch))),
        means_(arena.take<int>(as_size(model.channels))),
        drifts_(arena.take<int>(as_size(model.channels))) {}

  /// Starts a picture or a stripe. Rows above `top` count as missing.
  void start(int quality, int top, const SparseKernels& kernels) {
    quality_ = quality;
    top_ = top;
    next_position_ = top * width_;
    kernels_ = &kernels;
    std::fill_n(drifts_, model_.channels, 0);
    // The first position sees neighbours with the magnitude of a symbol of 1, and no sign.
    const int list = lists_.initial_list();
    lists_.clear(list);
    for (int c = 0; c < model_.channels; ++c)
      lists_.append(list, {c * layout_.neighbour_span(), word_of(steps_per_symbol(), 0)});
  }

  /// Returns each channel's quantiser step.
  const std::int32_t* steps() const { return model_.steps(quality_); }

  /// Computes what the neighbours say about a position. `latents` must hold the decoder's values
  /// for every earlier position since start().
  void begin_position(const Latents& latents, int x, int y) {
    // The ring of lists is valid only if no position is skipped or repeated.
    PELNET_ASSERT(kernels_ != nullptr && latents.width() == width_);
    PELNET_ASSERT(y * width_ + x == next_position_);
    ++next_position_;
    current_list_ = lists_.list_at(x, y);
    lists_.clear(current_list_);
    std::copy_n(model_.base(quality_), model_.channels, accumulators_);
    std::fill(accumulators_ + model_.channels, accumulators_ + layout_.size(), 0);
    std::fill_n(means_, model_.channels, 0);
    if (model_.kind == EntropyKind::gaussian) return;
    std::copy_n(model_.hidden_bias(quality_), model_.hidden_units, hidden_sums());
    add_neighbours(latents, x, y);
    if (model_.kind == EntropyKind::contexts) return;
    run_output_layer();
    add_mean_offsets();
  }

  int mean(int channel) const { return means_[channel]; }

  /// Returns the index of a channel's table, or in a trellis model of its pair of tables. All
  /// earlier channels of the position that are not 0 must have been added.
  int table(int channel) const {
    // In a Gaussian model the accumulator still holds `base`, which is the table itself.
    if (model_.kind == EntropyKind::gaussian) return accumulators_[channel];
    const int from_network = table_shifts()[channel] >> (output_bits - fraction_bits);
    const int from_drift = drifts_[channel] >> (drift_bits - fraction_bits);
    return EntropyModel::table_for(expected_magnitudes()[channel], from_network + from_drift);
  }

  /// Moves a channel's drift, and so its later tables, towards the symbols that this picture has.
  /// `table` is the one that coded `symbol`. The change is the gradient of the symbol's
  /// log-likelihood by the logarithm of the mean magnitude, on the assumption that magnitudes fall
  /// off geometrically.
  void adapt_table(int channel, int table, int symbol) {
    constexpr int one = 1 << EntropyModel::inverse_mean_bits;
    constexpr int largest_ratio = 4 * one;
    constexpr int largest_drift = 4 << drift_bits;  // That is four octaves.
    PELNET_ASSERT(model_.kind == EntropyKind::trellis);
    const int magnitude = std::min(std::abs(symbol), INT16_MAX);
    // The ratio is (1 + magnitude) / (1 + the table's mean magnitude).
    const int ratio = (magnitude + 1) * model_.inverse_means[as_size(table)];
    const int change = std::min(ratio, largest_ratio) - one;
    drifts_[channel] = std::clamp(drifts_[channel] + change, -largest_drift, largest_drift);
  }

  /// Adds a latent of the current position whose distance is not 0. It counts for the later
  /// channels of this position, and for the later positions that have this one as a neighbour.
  void add_nonzero(int channel, int distance) {
    PELNET_ASSERT(distance != 0);
    if (model_.kind == EntropyKind::gaussian) return;
    const int largest = largest_context * steps_per_symbol();
    const int limited = std::clamp(distance, -largest, largest);
    const Word factors = word_of(std::abs(limited), limited);
    // Earlier channels are already coded, so the sum starts at the SIMD vector that holds this one.
    const int first = channel / max_lanes * max_lanes;
    const SparseTerm term{channel * layout_.channel_pitch + first, factors};
    kernels_->add(model_.weights.from_own.data(), &term, 1, layout_.channel_pitch - first,
                  expected_magnitudes() + first);
    lists_.append(current_list_, {channel * layout_.neighbour_span(), factors});
  }

  /// An encoder may call these two right after begin_position(), with trial calls of add_nonzero()
  /// between them. restore_position() undoes those calls.
  void save_position() {
    PELNET_ASSERT(lists_.length(current_list_) == 0);
    std::copy_n(expected_magnitudes(), layout_.channel_pitch, saved_magnitudes_);
  }
  void restore_position() {
    std::copy_n(saved_magnitudes_, layout_.channel_pitch, expected_magnitudes());
    lists_.clear(current_list_);
  }

 private:
  /// In a context, a latent counts as a symbol of at most this magnitude. That keeps the sums
  /// within a word. The network's correction of a mean is limited to as many steps.
  static constexpr int largest_context = 63;
  /// These are the fractional bits of the hidden sums, the hidden units and the network's outputs.
  static constexpr int hidden_sum_bits = 12;
  static constexpr int hidden_unit_bits = 6;
  static constexpr int output_bits = 16;
  /// A hidden unit saturates just below 16, so that no picture can make an output wrap.
  static constexpr int largest_hidden_unit = (16 << hidden_unit_bits) - 1;
  /// A drift counts octaves and has this many fractional bits. So each symbol moves it by a 64th of
  /// the gradient, which did best on photos.
  static constexpr int drift_bits = EntropyModel::inverse_mean_bits + 6;

  struct Position {
    int x;
    int y;
  };

  /// Each quantiser of the trellis uses every other multiple of the step.
  int steps_per_symbol() const { return model_.kind == EntropyKind::trellis ? 2 : 1; }

  // AccumulatorLayout has a picture of these four arrays.
  Word* expected_magnitudes() const { return accumulators_; }
  Word* hidden_sums() const { return accumulators_ + layout_.hidden_units; }
  Word* mean_offsets() const { return accumulators_ + layout_.mean_offsets; }
  Word* table_shifts() const { return accumulators_ + layout_.table_shifts; }

  /// Returns neighbour `n` of a position. A missing neighbour is replaced by the left one, or in
  /// the first column by the one above. Only for the very first position is the result missing too.
  Position neighbour(int n, int x, int y) const {
    constexpr Position offsets[neighbour_count] = {{-1, 0}, {-1, -1}, {0, -1}, {1, -1}};
    const Position wanted{x + offsets[n].x, y + offsets[n].y};
    if (wanted.y >= top_ && wanted.x >= 0 && wanted.x < width_) return wanted;
    if (x > 0) return {x - 1, y};
    return {x, y - 1};
  }

  /// Adds the four neighbours to the accumulators, and predicts the means of the first
  /// `predicted_channels`.
  void add_neighbours(const Latents& latents, int x, int y) {
    const int span = layout_.neighbour_span();
    Word predictions[predicted_channels];
    std::fill_n(predictions, predicted_channels, 1 << (predictor_bits - 1));  // This rounds them.
    for (int n = 0; n < neighbour_count; ++n) {
      const Position at = neighbour(n, x, y);
      const bool exists = at.y >= top_;
      const int list = exists ? lists_.list_at(at.x, at.y) : lists_.initial_list();
      const Word* const weights =
          model_.weights.from_neighbours.data() + n * model_.channels * span;
      kernels_->add(weights, lists_.terms(list), lists_.length(list), span, accumulators_);
      if (exists) add_to_predictions(n, latents.at(at.x, at.y), predictions);
    }
    for (int c = 0; c < predicted_channels; ++c)
      means_[c] = saturated_latent(predictions[c] >> predictor_bits);
  }

  /// The predictor weighs the values of a neighbour's latents, not their distances.
  void add_to_predictions(int n, const std::int16_t* values, Word* predictions) const {
    constexpr int pairs = predicted_channels / 2;
    static_assert(predicted_channels % max_lanes == 0);
    SparseTerm terms[pairs];
    for (int i = 0; i < pairs; ++i) {
      terms[i].offset = (n * pairs + i) * predicted_channels;
      std::memcpy(&terms[i].factors, values + 2 * i, sizeof(Word));
    }
    kernels_->add(model_.weights.predictor.data(), terms, pairs, predicted_channels, predictions);
  }

  /// Applies a clipped ReLU to the hidden sums, and adds the units to the mean offsets and the
  /// table shifts. After an odd number of units comes a sum of 0, which completes the last pair.
  void run_output_layer() {
    const Word* const sums = hidden_sums();
    const auto unit = [sums](int h) {
      return std::clamp<int>(sums[h] >> (hidden_sum_bits - hidden_unit_bits), 0,
                             largest_hidden_unit);
    };
    SparseTerm active[max_hidden_units / 2];
    int count = 0;
    for (int h = 0; h < model_.hidden_units; h += 2) {
      // A pair of zeros is overwritten by the next pair, which avoids a branch.
      active[count] = {h / 2 * layout_.output_span(), word_of(unit(h), unit(h + 1))};
      count += active[count].factors != 0 ? 1 : 0;
    }
    kernels_->add(model_.weights.from_hidden.data(), active, count, layout_.output_span(),
                  mean_offsets());
  }

  /// Adds the network's correction to each mean. The offsets count quantiser steps.
  void add_mean_offsets() {
    constexpr int largest = largest_context << fraction_bits;
    const std::int32_t* const step = steps();
    const Word* const offsets = mean_offsets();
    const int channels = model_.channels;
    for (int c = 0; c < channels; ++c) {
      const int offset =
          std::clamp<int>(offsets[c] >> (output_bits - fraction_bits), -largest, largest);
      means_[c] += rounded_shift(offset * step[c], fraction_bits);
    }
  }

  const EntropyModel& model_;
  AccumulatorLayout layout_;
  int width_;
  NonzeroLists lists_;
  Word* accumulators_;
  Word* saved_magnitudes_;
  int* means_;
  int* drifts_;  ///< Each channel's tables are shifted by its drift.

  const SparseKernels* kernels_ = nullptr;
  int quality_ = 1;
  int top_ = 0;
  int next_position_ = 0;  ///< This counts in raster order from the top of the picture.
  int current_list_ = 0;
};

}  // namespace pelnet::detail::image

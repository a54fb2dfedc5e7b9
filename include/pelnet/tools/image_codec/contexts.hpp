// The mean and the table of each latent, from what was coded before it
// (docs/reference/stream_formats.md).
#pragma once

#include "pelnet/tools/image_codec/entropy_model.hpp"
#include "pelnet/tools/image_codec/kernels/sparse.hpp"
#include "pelnet/tools/image_codec/latents.hpp"

namespace pelnet::detail::image {

/// Follows one walk over the latents, in raster order.
class Contexts {
 public:
  Contexts(const EntropyModel& model, int width, Arena& arena)
      : model_(model),
        width_(width),
        lists_(arena.take<Term>(product(2 * width + 1, model.channels))),
        lengths_(arena.take<int>(product(2 * width + 1, 1))),
        sums_(arena.take<Word>(product(1, model.neighbour_pitch() + model.pitch))),
        saved_(arena.take<Word>(product(1, model.pitch))),
        means_(arena.take<int>(product(1, model.channels))),
        drifts_(arena.take<int>(product(1, model.channels))) {}

  /// Rows above `top` will count as missing.
  void start(int quality, int top, const SparseKernels& kernels) {
    quality_ = quality - 1;
    top_ = top;
    kernels_ = &kernels;
    std::fill_n(drifts_, model_.channels, 0);
    const int one_step = model_.trellis() ? 2 : 1;
    for (int c = 0; c < model_.channels; ++c)
      list(before_first())[c] = {c * model_.neighbour_pitch(), one_step};
    lengths_[before_first()] = model_.channels;
  }

  const std::int32_t* steps() const { return model_.steps.data() + quality_ * model_.channels; }

  void enter(const Latents& latents, int x, int y) {
    here_ = slot(x, y);
    const std::int32_t* const base = model_.base.data() + quality_ * model_.channels;
    std::fill(std::copy_n(base, model_.channels, sums_), shifts() + model_.pitch, 0);
    std::fill_n(means_, model_.channels, 0);
    if (adaptive()) look_around(latents, x, y);
    if (model_.trellis()) run_network();
    lengths_[here_] = 0;
  }

  int mean(int channel) const { return means_[channel]; }
  int table(int channel) const {
    if (!adaptive()) return sums_[channel];
    constexpr int bits = EntropyModel::fraction_bits;
    const int shift =
        (shifts()[channel] >> (output_bits - bits)) + (drifts_[channel] >> (drift_bits - bits));
    return EntropyModel::table_for(sums_[channel], shift);
  }

  /// Moves a channel's later tables towards what this picture has. The change is the gradient of
  /// the symbol's likelihood, if magnitudes fall off geometrically.
  void learn(int channel, int table, int symbol) {
    constexpr int one = 1 << EntropyModel::inverse_bits, most = 4 << drift_bits;
    const int size = std::min(std::abs(symbol), INT16_MAX) + 1;
    const int change = std::min(size * model_.inverse_means.data()[table], 4 * one) - one;
    drifts_[channel] = std::clamp(drifts_[channel] + change, -most, most);
  }

  /// Takes in a latent that lies `steps` from its mean, and not 0.
  void note(int channel, int steps) {
    if (!adaptive()) return;
    const int most = model_.trellis() ? 2 * largest_context : largest_context;
    const int near = std::clamp(steps, -most, most), first = channel / max_lanes * max_lanes;
    const Term own{channel * model_.pitch + first, word_of(std::abs(near), near)};
    kernels_->add(model_.own_context.data(), &own, 1, model_.pitch - first, sums_ + first);
    list(here_)[lengths_[here_]++] = {channel * model_.neighbour_pitch(), own.factor};
  }

  /// Runs `attempt`, and forgets what it noted at this position.
  template <class Attempt>
  void rehearse(const Attempt& attempt) {
    std::copy_n(sums_, model_.pitch, saved_);
    attempt();
    std::copy_n(saved_, model_.pitch, sums_);
    lengths_[here_] = 0;
  }

 private:
  static constexpr int neighbours = EntropyModel::neighbours, predicted = EntropyModel::predicted;
  /// A magnitude counts as at most this many whole steps, which keeps the sums in a word.
  static constexpr int largest_context = 63;
  /// Bits after the point of the hidden sums, the hidden units and the outputs. Units saturate at
  /// 16, so that odd pictures cannot make an output wrap.
  static constexpr int hidden_sum_bits = 12, hidden_bits = 6, output_bits = 16;
  static constexpr int largest_hidden = (16 << hidden_bits) - 1;

  /// Of a drift in octaves. So it moves by a 64th of the gradient, which did best on photos.
  static constexpr int drift_bits = EntropyModel::inverse_bits + 6;

  bool adaptive() const { return !model_.context.empty(); }
  Word* hidden() const { return sums_ + model_.pitch; }
  Word* offsets() const { return hidden() + model_.hidden_pitch; }
  Word* shifts() const { return sums_ + model_.neighbour_pitch(); }

  // Most symbols are zero, so each position of the last two rows lists the others.
  int slot(int x, int y) const { return y % 2 * width_ + x; }
  int before_first() const { return 2 * width_; }
  Term* list(int index) const { return lists_ + product(index, model_.channels); }

  /// Left, above left, above and above right. A missing one is the left one, or else the one above.
  void look_around(const Latents& latents, int x, int y) {
    std::copy_n(model_.hidden_bias.data() + quality_ * model_.hidden, model_.hidden, hidden());
    Word means[predicted];
    std::fill_n(means, predicted, 1 << (EntropyModel::predictor_bits - 1));
    constexpr int dx[neighbours] = {-1, -1, 0, 1}, dy[neighbours] = {0, -1, -1, -1};
    const int pitch = model_.neighbour_pitch();
    for (int n = 0; n < neighbours; ++n) {
      int u = x + dx[n], v = y + dy[n];
      if (v < top_ || u < 0 || u >= width_) {
        u = std::max(x - 1, 0);
        v = x > 0 ? y : y - 1;
      }
      const int index = v >= top_ ? slot(u, v) : before_first();
      kernels_->add(model_.context.data() + n * model_.channels * pitch, list(index),
                    lengths_[index], pitch, sums_);
      if (v < top_) continue;
      Term pairs[predicted / 2];
      const std::int16_t* const values = latents.at(u, v);
      for (int i = 0; i < predicted / 2; ++i) {
        pairs[i].offset = (n * predicted / 2 + i) * predicted;
        std::memcpy(&pairs[i].factor, values + 2 * i, sizeof(Word));
      }
      kernels_->add(model_.predictor.data(), pairs, predicted / 2, predicted, means);
    }
    for (int c = 0; c < predicted; ++c)
      means_[c] = saturated_latent(means[c] >> EntropyModel::predictor_bits);
  }

  void run_network() {
    const auto unit = [&](int h) {
      return std::clamp(hidden()[h] >> (hidden_sum_bits - hidden_bits), 0, largest_hidden);
    };
    Term active[EntropyModel::most_hidden / 2];
    int count = 0;
    for (int h = 0; h < model_.hidden; h += 2) {
      active[count] = {h * model_.pitch, word_of(unit(h), unit(h + 1))};
      count += active[count].factor != 0 ? 1 : 0;
    }
    kernels_->add(model_.outputs.data(), active, count, 2 * model_.pitch, offsets());
    constexpr int bits = EntropyModel::fraction_bits, most = largest_context << bits;
    const std::int32_t* const step = steps();
    const Word* const offset = offsets();
    for (int c = 0, channels = model_.channels; c < channels; ++c) {
      const int near = std::clamp(offset[c] >> (output_bits - bits), -most, most);
      means_[c] += (near * step[c] + (1 << (bits - 1))) >> bits;
    }
  }

  const EntropyModel& model_;
  const SparseKernels* kernels_ = nullptr;
  int width_, quality_ = 0, top_ = 0, here_ = 0;
  Term* lists_;
  int* lengths_;
  Word* sums_;  ///< expected magnitudes, hidden units, the means' offsets, the tables' shifts
  Word* saved_;
  int* means_;
  int* drifts_;
};

}  // namespace pelnet::detail::image

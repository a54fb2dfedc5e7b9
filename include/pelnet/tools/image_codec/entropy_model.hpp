// An image codec's quantiser steps, probability tables and context weights, checked at load.
#pragma once

#include <algorithm>

#include "pelnet/entropy/frequency_table.hpp"
#include "pelnet/model/model.hpp"
#include "pelnet/simd/base.hpp"
#include "pelnet/tools/image_codec/stream.hpp"

namespace pelnet::detail::image {

/// Not to be copied: its tables point into it.
class EntropyModel {
 public:
  static constexpr int neighbours = 4, most_hidden = 256;
  /// The first channels, which hold most of the energy, also get a mean from their neighbours.
  static constexpr int predicted = 16, predictor_bits = 12;
  /// Expected magnitudes are in Q15. The tables span 2^-13, a latent that is all but always 0, to
  /// 2^9, in steps of a quarter of an octave.
  static constexpr int lowest_octave = 2, octaves = 22, table_bits = 2;
  static constexpr int max_tables = octaves << table_bits;
  /// Logarithms, prices and the encoder's fractions of a step have this many bits after the point.
  static constexpr int fraction_bits = 8;
  static constexpr int inverse_bits = 14;

  EntropyModel() = default;
  EntropyModel(const EntropyModel&) = delete;
  EntropyModel& operator=(const EntropyModel&) = delete;

  Status read(const ModelData& model, const Layer& layer) {
    PELNET_TRY(layer.read("channels", 1, 1024, &channels));
    if (layer.numbers.count("hidden") != 0)
      PELNET_TRY(layer.read("hidden", 1, most_hidden, &hidden));
    pitch = round_up(channels, max_lanes);
    hidden_pitch = round_up(hidden, max_lanes);
    PELNET_TRY(model.attribute("rounding", 0, 128, rounding));
    PELNET_TRY(model.attribute("rate_weight", 0, 256, rate_weight));
    const auto copy = [&](const char* part, const std::vector<int>& shape, int least, int most,
                          std::vector<std::int32_t>& to) -> Status {
      PELNET_TRY_VALUE(words, model.tensor(layer, part, Dtype::i32, shape));
      to.assign(words, words + shape[0] * (shape.size() > 1 ? shape[1] : 1));
      const auto [low, high] = std::minmax_element(to.begin(), to.end());
      if (*low >= least && *high <= most) return {};
      return layer.error("tensor '", part, "' has values outside ", least, "..", most);
    };
    const auto length = [&](const char* part) {
      return model.has(layer, part) ? model.tensors.at(layer.name + "." + part).shape[0] : 1;
    };
    qualities = trellis() ? std::clamp(length("levels"), 1, most_qualities) : first_qualities;
    const int quantisers = trellis() ? 2 : 1;
    const int count = std::clamp(length("sizes") / quantisers, 1, max_tables);
    std::vector<std::int32_t> sizes, frequencies;
    PELNET_TRY(copy("levels", {qualities}, 4, 255, levels));
    PELNET_TRY(copy("steps", {qualities, channels}, 1, 32767, steps));
    PELNET_TRY(copy("sizes", {count * quantisers}, 2, 4096, sizes));
    PELNET_TRY(copy("frequencies", {length("frequencies")}, 1, 65535, frequencies));
    PELNET_TRY(build_tables(layer, sizes, frequencies));
    if (!trellis() && !model.has(layer, "context"))
      return copy("base", {qualities, channels}, 0, count - 1, base);
    PELNET_TRY(copy("base", {qualities, channels}, 0, 1 << (lowest_octave + octaves), base));
    for (int i = count * quantisers; i < max_tables * quantisers; ++i)
      tables.push_back(FrequencyTable(tables[static_cast<std::size_t>(i - quantisers)]));
    PELNET_TRY(read_contexts(model, layer));
    if (!trellis()) return {};
    for (const FrequencyTable& table : tables) inverse_means.push_back(inverse_mean(table));
    PELNET_TRY(copy("hidden_bias", {qualities, hidden}, -(1 << 24), 1 << 24, hidden_bias));
    return read_network(model, layer);
  }

  /// The second generation: trellis-coded latents, a network among the contexts, stream version 2.
  bool trellis() const { return hidden > 0; }

  int level(int quality) const { return levels[static_cast<std::size_t>(quality - 1)]; }

  /// A float's exponent, followed by the top bits of its mantissa, counts octaves and even parts of
  /// them. A value below 2^24 converts exactly under any flags.
  static int logarithm(std::int32_t value) {
    constexpr int mantissa_bits = 23, exponent_bias = 127;
    return (as_bits(static_cast<float>(value)) >> (mantissa_bits - fraction_bits)) -
           (exponent_bias << fraction_bits);
  }

  /// Which table, or with a trellis which pair. `shift` is in octaves.
  static int table_for(std::int32_t expected, int shift) {
    constexpr int least = 1 << lowest_octave, most = (1 << (lowest_octave + octaves)) - 1;
    const int above =
        logarithm(std::clamp(expected, least, most)) - (lowest_octave << fraction_bits);
    return std::clamp((above + shift) >> (fraction_bits - table_bits), 0, max_tables - 1);
  }

  /// The sums that a neighbour adds to: expected magnitudes, then any hidden units and means.
  int neighbour_pitch() const { return trellis() ? 2 * pitch + hidden_pitch : pitch; }

  int channels = 0;
  int qualities = 0;
  int hidden = 0;
  int pitch = 0, hidden_pitch = 0;
  int rounding = 128;   ///< the encoder's offset, in 256ths of a step
  int rate_weight = 0;  ///< the encoder's price of a bit, in 256ths of a squared step
  std::vector<std::int32_t> levels, steps, base, hidden_bias;
  std::vector<FrequencyTable> tables;  ///< of magnitudes; the last symbol is the escape
  std::vector<int> inverse_means;      ///< with a trellis: 1 / (1 + each table's mean)
  // Words for SparseKernels. In the first two, the low half weighs a magnitude and the high half a
  // signed symbol.
  std::vector<Word> context;      ///< [neighbour][source][neighbour_pitch], or empty
  std::vector<Word> own_context;  ///< [source][pitch]
  std::vector<Word> predictor;    ///< [neighbour][pair of sources][predicted]
  std::vector<Word> outputs;      ///< [pair of hidden units][means, then shifts][pitch]

 private:
  static int inverse_mean(const FrequencyTable& table) {
    constexpr std::uint32_t total = 1 << FrequencyTable::max_precision;
    std::uint32_t sum = 0;
    for (int k = 0; k < table.symbols(); ++k) sum += total - table.start(k, total);
    return static_cast<int>(((total << inverse_bits) + sum / 2) / sum);
  }

  Status build_tables(const Layer& layer, const std::vector<std::int32_t>& sizes,
                      const std::vector<std::int32_t>& frequencies) {
    cumulative_.reserve(sizes.size() + frequencies.size());
    auto next = frequencies.begin();
    for (const int size : sizes) {
      if (size > frequencies.end() - next) return layer.error("it has too few frequencies");
      const std::uint32_t* const first = &cumulative_.emplace_back();
      for (int i = 0; i < size; ++i)
        cumulative_.push_back(cumulative_.back() + static_cast<std::uint32_t>(*next++));
      const auto table = FrequencyTable::create(first, size);
      if (!table) return layer.error(table.message());
      tables.push_back(*table);
    }
    return {};
  }

  Status read_contexts(const ModelData& model, const Layer& layer) {
    if (channels < predicted) return layer.error("contexts need ", predicted, " channels");
    const int sources = (neighbours + 1) * channels;
    PELNET_TRY_VALUE(weights, model.tensor(layer, "context", Dtype::i16, {channels, sources}));
    PELNET_TRY_VALUE(
        means, model.tensor(layer, "predictor", Dtype::i16, {predicted, neighbours * predicted}));
    context.resize(static_cast<std::size_t>(neighbours * channels * neighbour_pitch()));
    own_context.resize(static_cast<std::size_t>(channels * pitch));
    for (int c = 0; c < channels; ++c) {
      for (int source = 0; source < sources; ++source) {
        const int own = source - neighbours * channels;
        (own < 0 ? context_of(source) : own_context.data() + own * pitch)[c] =
            word_of(weights[c * sources + source], 0);
      }
    }
    for (int i = 0; i < predicted * neighbours * predicted / 2; ++i) {
      const std::int32_t* const pair =
          means + i % predicted * neighbours * predicted + i / predicted * 2;
      predictor.push_back(word_of(pair[0], pair[1]));
    }
    return {};
  }

  Status read_network(const ModelData& model, const Layer& layer) {
    const int sources = neighbours * channels;
    const auto matrix = [&](const char* part, int rows, int columns) {
      return model.tensor(layer, part, Dtype::i16, {rows, columns});
    };
    PELNET_TRY_VALUE(first, matrix("hidden", hidden, 2 * sources));
    PELNET_TRY_VALUE(direct, matrix("direct", channels, sources));
    PELNET_TRY_VALUE(last, matrix("output", 2 * channels, hidden));
    for (int source = 0; source < sources; ++source) {
      Word* const row = context_of(source) + pitch;
      for (int h = 0; h < hidden; ++h)
        row[h] = word_of(first[2 * h * sources + source], first[(2 * h + 1) * sources + source]);
      for (int c = 0; c < channels; ++c)
        row[hidden_pitch + c] = word_of(0, direct[c * sources + source]);
    }
    outputs.resize(static_cast<std::size_t>(ceil_div(hidden, 2) * 2 * pitch));
    for (int out = 0; out < 2 * channels; ++out) {
      Word* const column = outputs.data() + out / channels * pitch + out % channels;
      const std::int32_t* const from = last + out * hidden;
      for (int h = 0; h < hidden; h += 2)
        column[h * pitch] = word_of(from[h], h + 1 < hidden ? from[h + 1] : 0);
    }
    return {};
  }

  Word* context_of(int source) { return context.data() + source * neighbour_pitch(); }

  std::vector<std::uint32_t> cumulative_;
};

}  // namespace pelnet::detail::image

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
  static constexpr int neighbours = 4;
  /// The first channels, which hold most of the energy, also get a mean from their neighbours.
  static constexpr int predicted = 16, predictor_bits = 12;
  /// A magnitude counts as at most this in others' contexts, which keeps their sums in a word.
  static constexpr int largest_context = 63;
  /// Expected magnitudes are in Q15. The tables span 2^-13, a latent that is all but always 0, to
  /// 2^9, in steps of a quarter of an octave.
  static constexpr int lowest_octave = 2, octaves = 22, table_bits = 2;
  static constexpr int max_tables = octaves << table_bits;

  EntropyModel() = default;
  EntropyModel(const EntropyModel&) = delete;
  EntropyModel& operator=(const EntropyModel&) = delete;

  Status read(const ModelData& model, const Layer& layer) {
    PELNET_TRY(layer.read("channels", 1, 1024, &channels));
    pitch = round_up(channels, max_lanes);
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
    std::vector<std::int32_t> sizes, frequencies;
    PELNET_TRY(copy("levels", {qualities}, 4, 255, levels));
    PELNET_TRY(copy("steps", {qualities, channels}, 1, 32767, steps));
    PELNET_TRY(copy("sizes", {std::min(length("sizes"), max_tables)}, 2, 4096, sizes));
    PELNET_TRY(copy("frequencies", {length("frequencies")}, 1, 65535, frequencies));
    PELNET_TRY(build_tables(layer, sizes, frequencies));
    if (!model.has(layer, "context"))
      return copy("base", {qualities, channels}, 0, static_cast<int>(sizes.size()) - 1, base);
    PELNET_TRY(copy("base", {qualities, channels}, 0, 1 << (lowest_octave + octaves), base));
    tables.resize(max_tables, tables.back());
    return read_contexts(model, layer);
  }

  /// A float's exponent, followed by the top bits of its mantissa, counts octaves and even parts of
  /// them. The clamped value has at most 24 bits, so it converts exactly under any flags.
  const FrequencyTable& table_for(std::int32_t expected) const {
    constexpr int mantissa_bits = 23, exponent_bias = 127;
    constexpr int least = 1 << lowest_octave, most = (1 << (lowest_octave + octaves)) - 1;
    const auto exact = static_cast<float>(std::clamp(expected, least, most));
    const int steps_above_one =
        (as_bits(exact) >> (mantissa_bits - table_bits)) - (exponent_bias << table_bits);
    return tables[static_cast<std::size_t>(steps_above_one - (lowest_octave << table_bits))];
  }

  int channels = 0;
  int pitch = 0;
  int rounding = 128;   ///< the encoder's offset, in 256ths of a step
  int rate_weight = 0;  ///< the encoder's price of a bit, in 256ths of a squared step
  std::vector<std::int32_t> levels, steps, base;
  std::vector<FrequencyTable> tables;   ///< of magnitudes; the last symbol is the escape
  std::vector<std::int32_t> context;    ///< [neighbour, then own position][source][pitch], or empty
  std::vector<std::int32_t> predictor;  ///< [neighbour][pair of sources][predicted]

 private:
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
    context.resize(static_cast<std::size_t>(sources * pitch));
    for (int i = 0; i < channels * sources; ++i)
      context[static_cast<std::size_t>(i % sources * pitch + i / sources)] = weights[i] & 0xffff;
    for (int i = 0; i < predicted * neighbours * predicted / 2; ++i) {
      const std::int32_t* const pair =
          means + i % predicted * neighbours * predicted + i / predicted * 2;
      predictor.push_back(word_of(pair[0], pair[1]));
    }
    return {};
  }

  std::vector<std::uint32_t> cumulative_;
};

}  // namespace pelnet::detail::image

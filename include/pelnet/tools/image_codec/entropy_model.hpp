// An image codec's quantiser steps, probability tables and context weights, checked at load
// (docs/reference/weights_format.md). contexts.hpp uses them to give each latent its mean and its
// table.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "pelnet/entropy/frequency_table.hpp"
#include "pelnet/model/model.hpp"
#include "pelnet/tools/image_codec/context_weights.hpp"
#include "pelnet/tools/image_codec/fine_scale.hpp"
#include "pelnet/tools/image_codec/stream.hpp"

namespace pelnet::detail::image {

/// Each kind of entropy model builds on the one before it. A stream here is a coded picture, and
/// its version is that of the bitstream format.
enum class EntropyKind {
  /// Each channel and quality has one fixed table, and every mean is 0. Streams have version 1.
  gaussian,
  /// Linear sums over the latents already coded choose each latent's table, and give the first
  /// channels a mean. Streams have version 1.
  contexts,
  /// A small network corrects every mean and table, and latents are trellis-coded. The trellis has
  /// two quantisers, so tables come in pairs. Streams have version 2.
  trellis,
};

/// A weights file does not name its kind. The entropy layer's key `hidden`, or else its tensor
/// `context`, tells it.
inline EntropyKind entropy_kind_of(const ModelData& model, const Layer& layer) {
  if (layer.numbers.count("hidden") != 0) return EntropyKind::trellis;
  if (model.has(layer, "context")) return EntropyKind::contexts;
  return EntropyKind::gaussian;
}

/// A model cannot be copied, since its tables point into it. Qualities count from 1.
class EntropyModel {
 public:
  /// With contexts, a latent's expected magnitude chooses its table. That magnitude is in Q15, and
  /// the tables cover 2^lowest_octave up to 2^(lowest_octave + octaves) of it, four to an octave.
  /// In real terms that is from 2^-13, for a latent that is all but always 0, up to 2^9.
  static constexpr int lowest_octave = 2;
  static constexpr int octaves = 22;
  static constexpr int tables_per_octave_log2 = 2;
  /// For a trellis this counts pairs of tables.
  static constexpr int max_tables = octaves << tables_per_octave_log2;
  /// `inverse_means` have this many fractional bits.
  static constexpr int inverse_mean_bits = 14;

  EntropyKind kind = EntropyKind::gaussian;
  int channels = 0;
  int qualities = 0;
  int hidden_units = 0;  ///< Only a trellis model has any.
  int rounding = 128;    ///< The encoder adds this, in 256ths of a step, before it rounds down.
  int rate_weight = 0;   ///< The encoder's lambda: 256ths of a squared step for one bit.
  /// These are distributions of a symbol's magnitude. The last entry of each is the escape, which
  /// stands for all larger magnitudes.
  std::vector<FrequencyTable> tables;
  /// A trellis model has 1 / (1 + mean magnitude) for each table.
  std::vector<int> inverse_means;
  AccumulatorLayout accumulators;
  ContextWeights weights;  ///< These are empty in a Gaussian model.

  EntropyModel() = default;
  EntropyModel(const EntropyModel&) = delete;
  EntropyModel& operator=(const EntropyModel&) = delete;

  /// Reads the model's entropy layer. Call this once.
  Status read(const ModelData& model, const Layer& layer) {
    const TensorReader tensors{model, layer};
    kind = entropy_kind_of(model, layer);
    PELNET_TRY(read_settings(model, layer));
    PELNET_TRY(read_quantisers(tensors));
    PELNET_TRY(read_tables(tensors));
    if (kind == EntropyKind::gaussian) {
      const int last_table = static_cast<int>(tables.size()) - 1;
      return tensors.read("base", {qualities, channels}, 0, last_table, base_);
    }
    PELNET_TRY(read_contexts(tensors));
    if (kind == EntropyKind::contexts) return {};
    return read_network(tensors);
  }

  int stream_version() const { return kind == EntropyKind::trellis ? 2 : 1; }

  /// Returns a quality's scale, from the tensor `levels`. Samples are divided by it before the
  /// analysis network, and multiplied by it after the synthesis network. It falls as the quality
  /// rises.
  FineScale scale(int quality) const { return FineScale::of_whole(*row_of(scales_, quality, 1)); }

  /// Returns the quality whose scale is nearest.
  int quality_near(FineScale wanted) const {
    const auto distance = [&](int quality) {
      return std::abs(scale(quality).sixteenths - wanted.sixteenths);
    };
    int best = 1;
    for (int quality = 2; quality <= qualities; ++quality) {
      if (distance(quality) < distance(best)) best = quality;
    }
    return best;
  }

  /// Returns each channel's quantiser step.
  const std::int32_t* steps(int quality) const { return row_of(steps_, quality, channels); }

  /// Returns each channel's table in a Gaussian model. In any other it returns the constant term of
  /// each channel's expected magnitude.
  const std::int32_t* base(int quality) const { return row_of(base_, quality, channels); }

  const std::int32_t* hidden_bias(int quality) const {
    return row_of(hidden_bias_, quality, hidden_units);
  }

  /// Returns the table, or for a trellis the pair of tables, for an expected magnitude. `shift`
  /// moves the choice by octaves, and has `fraction_bits` fractional bits.
  static int table_for(std::int32_t expected, int shift) {
    constexpr int least = 1 << lowest_octave;
    constexpr int most = (1 << (lowest_octave + octaves)) - 1;
    const int above_lowest =
        fixed_log2(std::clamp<int>(expected, least, most)) - (lowest_octave << fraction_bits);
    const int table = (above_lowest + shift) >> (fraction_bits - tables_per_octave_log2);
    return std::clamp(table, 0, max_tables - 1);
  }

 private:
  using Values = std::vector<std::int32_t>;

  struct TensorReader {
    const ModelData& model;
    const Layer& layer;

    /// Returns a tensor's first dimension. For a missing tensor it returns 1, and read() then
    /// reports the error.
    int length(const char* part) const {
      if (!model.has(layer, part)) return 1;
      return model.tensors.at(layer.name + "." + part).shape[0];
    }

    /// Copies a 32-bit vector or matrix, and checks its shape and the range of its values.
    Status read(const char* part, const std::vector<int>& shape, int least, int most,
                Values& to) const {
      PELNET_TRY_VALUE(values, model.tensor(layer, part, Dtype::i32, shape));
      const int columns = shape.size() > 1 ? shape[1] : 1;
      to = values.words(shape[0] * columns);
      const auto [low, high] = std::minmax_element(to.begin(), to.end());
      if (*low >= least && *high <= most) return {};
      return layer.error("tensor '", part, "' has values outside ", least, "..", most);
    }
  };

  const std::int32_t* row_of(const Values& matrix, int quality, int columns) const {
    PELNET_ASSERT(quality >= 1 && quality <= qualities);
    return matrix.data() + (quality - 1) * columns;
  }

  int quantiser_count() const { return kind == EntropyKind::trellis ? 2 : 1; }

  Status read_settings(const ModelData& model, const Layer& layer) {
    constexpr int max_latent_channels = 1024;
    PELNET_TRY(layer.read("channels", 1, max_latent_channels, &channels));
    if (kind == EntropyKind::trellis)
      PELNET_TRY(layer.read("hidden", 1, max_hidden_units, &hidden_units));
    accumulators = AccumulatorLayout(channels, hidden_units);
    PELNET_TRY(model.attribute("rounding", 0, 128, rounding));
    return model.attribute("rate_weight", 0, 256, rate_weight);
  }

  Status read_quantisers(const TensorReader& tensors) {
    qualities = version1_qualities;
    if (kind == EntropyKind::trellis)
      qualities = std::clamp(tensors.length("levels"), 1, most_qualities);
    PELNET_TRY(tensors.read("levels", {qualities}, 4, 255, scales_));
    return tensors.read("steps", {qualities, channels}, 1, INT16_MAX, steps_);
  }

  /// `sizes` has each table's length, and `frequencies` the entries of all tables in a row.
  Status read_tables(const TensorReader& tensors) {
    const int per_quantiser =
        std::clamp(tensors.length("sizes") / quantiser_count(), 1, max_tables);
    Values sizes;
    Values frequencies;
    PELNET_TRY(tensors.read("sizes", {per_quantiser * quantiser_count()}, 2, 4096, sizes));
    PELNET_TRY(
        tensors.read("frequencies", {tensors.length("frequencies")}, 1, UINT16_MAX, frequencies));
    // The tables point into this vector, so it must never grow beyond this.
    cumulative_.reserve(sizes.size() + frequencies.size());
    std::size_t used = 0;
    for (const int size : sizes) {
      if (as_size(size) > frequencies.size() - used)
        return tensors.layer.error("it has too few frequencies");
      const Result<FrequencyTable> table = make_table_from(frequencies.data() + used, size);
      if (!table) return tensors.layer.error(table.message());
      tables.push_back(*table);
      used += as_size(size);
    }
    return {};
  }

  Result<FrequencyTable> make_table_from(const std::int32_t* frequencies, int size) {
    const std::size_t start = cumulative_.size();
    PELNET_ASSERT(start + as_size(size) < cumulative_.capacity());
    cumulative_.push_back(0);
    for (int i = 0; i < size; ++i)
      cumulative_.push_back(cumulative_.back() + static_cast<std::uint32_t>(frequencies[i]));
    return FrequencyTable::create(cumulative_.data() + start, size);
  }

  Status read_contexts(const TensorReader& tensors) {
    constexpr int largest_expected = 1 << (lowest_octave + octaves);
    PELNET_TRY(tensors.read("base", {qualities, channels}, 0, largest_expected, base_));
    // table_for() may choose any of `max_tables`. The file's last table, or pair, serves the rest.
    while (tables.size() < product(max_tables, quantiser_count())) {
      const FrequencyTable repeated = tables[tables.size() - as_size(quantiser_count())];
      tables.push_back(repeated);
    }
    return weights.read_linear(tensors.model, tensors.layer, channels, accumulators);
  }

  Status read_network(const TensorReader& tensors) {
    constexpr int largest_bias = 1 << 24;
    for (const FrequencyTable& table : tables) inverse_means.push_back(inverse_mean(table));
    PELNET_TRY(tensors.read("hidden_bias", {qualities, hidden_units}, -largest_bias, largest_bias,
                            hidden_bias_));
    return weights.read_network(tensors.model, tensors.layer, channels, hidden_units, accumulators);
  }

  /// Returns 1 / (1 + mean magnitude). The chances that a magnitude is at least k, summed over k
  /// from 0, make 1 + its mean.
  static int inverse_mean(const FrequencyTable& table) {
    constexpr std::uint32_t total = 1 << FrequencyTable::max_precision;
    std::uint32_t sum = 0;
    for (int k = 0; k < table.symbols(); ++k) sum += total - table.start(k, total);
    return static_cast<int>(((total << inverse_mean_bits) + sum / 2) / sum);
  }

  // Each of these four has a row for each quality.
  Values scales_;
  Values steps_;
  Values base_;
  Values hidden_bias_;
  std::vector<std::uint32_t> cumulative_;
};

}  // namespace pelnet::detail::image

// Reads the model of a depth codec: a dense layer, the mixer's first weights for flags and for
// tokens, and the first tables of classes.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "pelnet/model/model.hpp"
#include "pelnet/tools/depth_codec/kernels/band.hpp"

namespace pelnet::detail::pld {

class Weights {
 public:
  PELNET_COLD Status read(const ModelData& model) {
    PELNET_TRY(model.require_tool("depth_codec"));
    constexpr std::size_t layer_count = 5;
    if (model.layers.size() != layer_count)
      return Status(Error::bad_model, "a depth codec has an input, a dense layer and three tables");
    PELNET_TRY(read_dense(model));
    PELNET_TRY(read_rates(model));
    PELNET_TRY(read_flags(model));
    PELNET_TRY(read_tokens(model));
    return read_classes(model);
  }

  const FixedWeights& fixed() const { return fixed_; }
  const Mixer& mixer() const { return mixer_; }
  const ClassTable* class_tables() const { return class_tables_; }

 private:
  /// No accumulator overflows with a bias up to this.
  static constexpr int largest_bias = 1 << 30;

  PELNET_COLD Status read_dense(const ModelData& model) {
    const Layer& input = model.layers[0];
    const Layer& layer = model.layers[1];
    if (layer.text("op") != "dense" || layer.text("activation") != "relu" ||
        layer.inputs != std::vector<std::string>{input.name}) {
      return layer.error("it must be dense, with relu, and read the layer before it");
    }
    int channels = 0;
    PELNET_TRY(input.read("channels", feature_count, feature_count, &channels));
    PELNET_TRY(layer.read("channels", mixer_inputs, mixer_inputs, &channels));
    int shift = 0;
    PELNET_TRY(layer.read("shift", 0, 0, &shift));
    PELNET_TRY_VALUE(weights,
                     model.tensor(layer, "weight", Dtype::i8, {mixer_inputs, feature_count}));
    PELNET_TRY_VALUE(biases, model.tensor(layer, "bias", Dtype::i32, {mixer_inputs}));

    FeatureLayer& dense = fixed_.dense;
    dense = {};
    for (int output = 0; output < mixer_inputs; ++output) {
      if (biases[output] < -largest_bias || biases[output] > largest_bias)
        return layer.error("a bias is beyond ", largest_bias);
      dense.biases[output] = biases[output];
      dense.offset_biases[output] = biases[output];
      int sums[2][2] = {};  // The indices are the accumulator, and the sign of the weights.
      for (int feature = 0; feature < feature_count; ++feature) {
        const auto weight = weights[output * feature_count + feature];
        int& sum = sums[feature % 4 / 2][weight < 0 ? 1 : 0];
        sum += weight < 0 ? -weight : weight;
        if (sum > largest_weight_sum)
          return layer.error("output ", output, " can overflow 16 bits");
        const std::uint32_t byte = static_cast<std::uint8_t>(weight);
        dense.weights[output / 4 * feature_count + feature / 4 * 4 + output % 4] |=
            static_cast<Word>(byte << (feature % 4 * 8));
        dense.offset_biases[output] += byte_bias * weight;
      }
    }
    return {};
  }

  PELNET_COLD Status read_rates(const ModelData& model) {
    int first_rate = -1;  // Both attributes are required.
    mixer_.last_rate = -1;
    PELNET_TRY(model.attribute("last_rate", 0, largest_rate, mixer_.last_rate));
    PELNET_TRY(model.attribute("first_rate", mixer_.last_rate, largest_rate, first_rate));
    const int excess = (first_rate - mixer_.last_rate) << rate_decay_shift;
    std::fill_n(mixer_.flag_excess, patterns, excess);
    std::fill_n(mixer_.token_excess, token_sets, excess);
    return {};
  }

  PELNET_COLD Status read_flags(const ModelData& model) {
    PELNET_TRY_VALUE(layer, model.layer("flags"));
    PELNET_TRY_VALUE(weights, model.tensor(*layer, "weight", Dtype::i16, {patterns, mixer_inputs}));
    for (int set = 0; set < patterns; ++set) {
      FlagWeights& own = mixer_.flag_weights[set];
      own = {};
      for (int i = 0; i < mixer_inputs; ++i)
        own.of_input[i] = static_cast<std::int16_t>(weights[set * mixer_inputs + i]);
    }
    return {};
  }

  PELNET_COLD Status read_tokens(const ModelData& model) {
    PELNET_TRY_VALUE(layer, model.layer("tokens"));
    PELNET_TRY_VALUE(
        weights, model.tensor(*layer, "weight", Dtype::i16, {token_sets * alphabet, token_inputs}));
    PELNET_TRY_VALUE(biases,
                     model.tensor(*layer, "bias", Dtype::i16, {patterns + kind_pairs, alphabet}));
    for (int row = 0; row < token_sets * alphabet; ++row) {
      for (int i = 0; i < token_inputs; ++i) {
        mixer_.token_weights[row / alphabet][i].of_token[row % alphabet] =
            static_cast<std::int16_t>(weights[row * token_inputs + i]);
      }
    }
    for (int row = 0; row < patterns + kind_pairs; ++row) {
      TokenVector& own =
          row < patterns ? fixed_.pattern_biases[row] : fixed_.kind_biases[row - patterns];
      for (int token = 0; token < alphabet; ++token)
        own.of_token[token] = static_cast<std::int16_t>(biases[row * alphabet + token]);
    }
    return {};
  }

  PELNET_COLD Status read_classes(const ModelData& model) {
    PELNET_TRY_VALUE(layer, model.layer("classes"));
    PELNET_TRY_VALUE(counts,
                     model.tensor(*layer, "frequencies", Dtype::i16, {class_contexts, alphabet}));
    for (int context = 0; context < class_contexts; ++context) {
      ClassTable& table = class_tables_[context];
      table = {};
      int total = 0;
      for (int k_class = 0; k_class < alphabet; ++k_class) {
        const int count = counts[context * alphabet + k_class];
        if (count < 1) return layer->error("each frequency must be at least 1");
        total += count;
        table.starts[k_class + 1] = static_cast<std::uint16_t>(total);
      }
      if (total != certainty) return layer->error("each row must sum to ", certainty);
    }
    return {};
  }

  FixedWeights fixed_;
  Mixer mixer_;
  ClassTable class_tables_[class_contexts];
};

}  // namespace pelnet::detail::pld

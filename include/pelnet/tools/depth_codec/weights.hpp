// Reads the model of a depth codec: dense layers, and then two tables of the mixer's first weights,
// for flags and for symbols.
#pragma once

#include <memory>
#include <vector>

#include "pelnet/model/model.hpp"
#include "pelnet/tools/depth_codec/kernels/band.hpp"

namespace pelnet::detail::pld {

/// The layers point into this object, so it is never copied or moved.
class Weights {
 public:
  Weights() = default;
  Weights(const Weights&) = delete;
  Weights& operator=(const Weights&) = delete;

  PELNET_COLD Status read(const ModelData& model) {
    PELNET_TRY(model.require_tool("depth_codec"));
    // The first layer is the input, and the last two are the mixer.
    layer_count_ = static_cast<int>(model.layers.size()) - 3;
    if (layer_count_ < 1 || layer_count_ > most_layers) {
      return Status(Error::bad_model, "a depth codec has an input, 1 to ", most_layers,
                    " dense layers and two tables");
    }
    int inputs = 0;
    PELNET_TRY(model.layers[0].read("channels", feature_count, feature_count, &inputs));
    for (int i = 0; i < layer_count_; ++i) {
      PELNET_TRY(read_layer(model, i, inputs));
      inputs = layers_[i].outputs;
    }
    if (inputs != mixer_inputs)
      return Status(Error::bad_model, "the last dense layer must have ", mixer_inputs, " channels");
    return read_mixer(model);
  }

  const ByteLayer* layers() const { return layers_; }
  int layer_count() const { return layer_count_; }
  const SymbolBiases* biases() const { return biases_; }
  const Mixer& mixer() const { return mixer_; }

 private:
  /// No accumulator overflows with a bias up to this.
  static constexpr int largest_bias = 1 << 30;
  static constexpr int largest_shift = 16;
  /// In the file, a symbol's bias has so many fractional bits.
  static constexpr int stored_bias_bits = 10;

  PELNET_COLD Status read_layer(const ModelData& model, int index, int inputs) {
    const auto position = static_cast<std::size_t>(index);
    const Layer& layer = model.layers[position + 1];
    if (layer.text("op") != "dense" || layer.text("activation") != "relu" ||
        layer.inputs != std::vector<std::string>{model.layers[position].name}) {
      return layer.error("it must be dense, with relu, and read the layer before it");
    }
    int outputs = 0;
    int shift = 0;
    PELNET_TRY(layer.read("channels", 8, widest_layer, &outputs));
    PELNET_TRY(layer.read("shift", 1, largest_shift, &shift));
    if (outputs % 8 != 0) return layer.error("its channels must be a multiple of 8");
    PELNET_TRY_VALUE(weights, model.tensor(layer, "weight", Dtype::i8, {outputs, inputs}));
    PELNET_TRY_VALUE(biases, model.tensor(layer, "bias", Dtype::i32, {outputs}));

    const int weight_words = outputs * inputs / 4;
    words_[index].resize(static_cast<std::size_t>(weight_words + 2 * outputs));
    Word* const packed = words_[index].data();
    Word* const packed_biases = packed + weight_words;
    Word* const offset_biases = packed_biases + outputs;
    for (int output = 0; output < outputs; ++output) {
      if (biases[output] < -largest_bias || biases[output] > largest_bias)
        return layer.error("a bias is beyond ", largest_bias);
      packed_biases[output] = biases[output];
      offset_biases[output] = biases[output];
      int sums[2][2] = {};  // The indices are the accumulator, and the sign of the weights.
      for (int input = 0; input < inputs; ++input) {
        const auto weight = weights[output * inputs + input];
        int& sum = sums[input % 4 / 2][weight < 0 ? 1 : 0];
        sum += weight < 0 ? -weight : weight;
        if (sum > largest_weight_sum)
          return layer.error("output ", output, " can overflow 16 bits");
        const std::uint32_t byte = static_cast<std::uint8_t>(weight);
        packed[output / 4 * inputs + input / 4 * 4 + output % 4] |=
            static_cast<Word>(byte << (input % 4 * 8));
        offset_biases[output] += byte_bias * weight;
      }
    }
    layers_[index] = {inputs, outputs, shift, packed, packed_biases, offset_biases};
    return {};
  }

  PELNET_COLD Status read_mixer(const ModelData& model) {
    PELNET_TRY_VALUE(flags, model.layer("flags"));
    PELNET_TRY_VALUE(symbols, model.layer("symbols"));
    PELNET_TRY_VALUE(of_flags,
                     model.tensor(*flags, "weight", Dtype::i16, {patterns, mixer_inputs}));
    PELNET_TRY_VALUE(of_symbols, model.tensor(*symbols, "weight", Dtype::i16,
                                              {symbol_sets * alphabet, mixer_inputs}));
    PELNET_TRY_VALUE(biases, model.tensor(*symbols, "bias", Dtype::i16, {bias_rows, alphabet}));
    int first_rate = -1;  // Both attributes are required.
    mixer_.last_rate = -1;
    PELNET_TRY(model.attribute("last_rate", 0, largest_rate, mixer_.last_rate));
    PELNET_TRY(model.attribute("first_rate", mixer_.last_rate, largest_rate, first_rate));
    const int excess = (first_rate - mixer_.last_rate) << rate_decay_shift;
    std::fill_n(mixer_.flag_excess, patterns, excess);
    std::fill_n(mixer_.symbol_excess, symbol_sets, excess);

    for (int i = 0; i < patterns * mixer_inputs; ++i)
      mixer_.flag_weights[i / mixer_inputs][i % mixer_inputs] =
          static_cast<std::int16_t>(of_flags[i]);
    for (int row = 0; row < symbol_sets * alphabet; ++row) {
      for (int pair = 0; pair < mixer_inputs / 2; ++pair) {
        const int first = row * mixer_inputs + 2 * pair;
        mixer_.symbol_weights[row / alphabet].words[pair][place_of(row % alphabet)] =
            word_of(of_symbols[first], of_symbols[first + 1]);
      }
    }
    for (int i = 0; i < bias_rows * alphabet; ++i)
      biases_[i / alphabet].words[place_of(i % alphabet)] =
          biases[i] * (1 << (product_bits - stored_bias_bits));
    return {};
  }

  Mixer mixer_;
  SymbolBiases biases_[bias_rows];
  ByteLayer layers_[most_layers];
  std::vector<Word> words_[most_layers];
  int layer_count_ = 0;
};

}  // namespace pelnet::detail::pld

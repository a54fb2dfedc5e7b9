// The epilogue is what happens to each channel's accumulator, whichever operator made it: bias,
// residual, activation and requantisation ("Integers" in docs/reference/weights_format.md).
#pragma once

#include "pelnet/engine/compile/layer_reader.hpp"

namespace pelnet::detail {

enum class Bias { optional, required };

/// Each vector has an entry for every output channel. In a float layer they hold the floats' bits.
struct EpilogueParameters {
  Format output;
  Format residual;
  int pre_shift = 0;
  int shift = 0;
  std::vector<Word> bias;
  std::vector<Word> residual_weight;
  std::vector<Word> positive;  ///< The multiplier of a sum that is 0 or more.
  std::vector<Word> negative;  ///< The multiplier of a sum below 0. It is 0 for a ReLU.

  /// Returns what is added before the last shift: the zero point, and a half to round to nearest.
  std::int64_t offset() const { return (std::int64_t{output.zero} << shift) + (1 << shift >> 1); }

  /// Returns whether sums below zero need a multiplier of their own.
  bool sloped() const {
    const bool output_is_unsigned = output == Format{Sample::u8, 0};
    for (std::size_t c = 0; c < positive.size(); ++c) {
      // Saturating to an unsigned byte is a ReLU already.
      const bool relu_is_free = output_is_unsigned && negative[c] == 0 && positive[c] >= 0;
      if (negative[c] != positive[c] && !relu_is_free) return true;
    }
    return false;
  }
};

/// `residual` is the format of the layer's residual input, or null if it has none.
PELNET_COLD inline Result<EpilogueParameters> read_epilogue(const ModelData& model,
                                                            const Layer& layer, int channels,
                                                            Bias bias, const Format* residual) {
  PELNET_TRY_VALUE(output, read_format(layer));
  const auto count = static_cast<std::size_t>(channels);
  const auto zeros = [count] { return std::vector<Word>(count); };
  EpilogueParameters epilogue{output, Format(), 0, 0, zeros(), zeros(), zeros(), zeros()};
  if (residual != nullptr) epilogue.residual = *residual;
  const auto read = [&](const char* part, Dtype type, std::vector<Word>& to) -> Status {
    PELNET_TRY_VALUE(values, model.tensor(layer, part, type, {channels}));
    for (int c = 0; c < channels; ++c) to.data()[c] = values[c];
    return {};
  };

  const bool is_float = output.type == Sample::f32;
  if (model.has(layer, "bias") || bias == Bias::required)
    PELNET_TRY(read("bias", is_float ? Dtype::f32 : Dtype::i32, epilogue.bias));
  if (is_float) {
    epilogue.positive.assign(count, as_bits(1));
  } else {
    PELNET_TRY(layer.read("pre_shift", 0, max_shift, &epilogue.pre_shift));
    PELNET_TRY(layer.read("shift", 0, max_shift, &epilogue.shift));
    PELNET_TRY(read("multiplier", Dtype::i32, epilogue.positive));
    if (residual != nullptr)
      PELNET_TRY(read("residual_weight", Dtype::i16, epilogue.residual_weight));
  }

  const std::string activation = layer.text("activation", "none");
  if (activation == "relu") return epilogue;
  if (activation == "none") {
    epilogue.negative = epilogue.positive;
  } else if (activation != "prelu" && activation != "leaky_relu") {
    return layer.error("unknown activation '", activation, "'");
  } else if (!is_float) {
    PELNET_TRY(read("negative_multiplier", Dtype::i32, epilogue.negative));
  } else if (activation == "prelu") {
    PELNET_TRY(read("slope", Dtype::f32, epilogue.negative));
  } else {
    PELNET_TRY_VALUE(shared_slope, model.tensor(layer, "slope", Dtype::f32, {1}));
    epilogue.negative.assign(count, shared_slope[0]);
  }
  return epilogue;
}

}  // namespace pelnet::detail

// What happens to each channel's sum, whatever operator made it: bias, residual, activation and
// requantisation ("Integers" in docs/reference/weights_format.md).
#pragma once

#include "pelnet/engine/format.hpp"

namespace pelnet::detail {

inline constexpr int max_shift = 30;  ///< half of 2^shift must fit a word beside the product

enum class Bias { optional, required };

struct Finish {
  Format output;
  Format residual;
  bool has_residual = false;
  int pre_shift = 0;
  int shift = 0;
  std::vector<Word> bias, residual_weight;
  std::vector<Word> positive, negative;  ///< the multipliers for sums of either sign

  /// Added before the last shift: the output's zero point, and a half to round to nearest.
  std::int64_t offset() const { return (std::int64_t{output.zero} << shift) + (1 << shift >> 1); }

  /// Whether sums below zero need a multiplier of their own.
  bool sloped() const {
    // Saturating to unsigned bytes is a ReLU already.
    const bool saturates = output == Format{Sample::u8, 0};
    for (std::size_t c = 0; c < positive.size(); ++c) {
      const bool free = saturates && negative[c] == 0 && positive[c] >= 0;
      if (negative[c] != positive[c] && !free) return true;
    }
    return false;
  }
};

/// `residual` is null for a layer without one.
PELNET_COLD inline Result<Finish> read_finish(const ModelData& model, const Layer& layer,
                                              int channels, Bias bias, const Format* residual) {
  Finish finish;
  PELNET_TRY_VALUE(output, read_format(layer));
  finish.output = output;
  finish.has_residual = residual != nullptr;
  if (residual != nullptr) finish.residual = *residual;
  const auto count = static_cast<std::size_t>(channels);
  const auto read = [&](const char* part, Dtype type, std::vector<Word>& to, bool shared = false) {
    const auto words = model.tensor(layer, part, type, {shared ? 1 : channels});
    for (std::size_t c = 0; words && c < count; ++c) to[c] = (*words)[shared ? 0 : c];
    return words.status();
  };
  for (auto* part : {&finish.bias, &finish.residual_weight, &finish.positive, &finish.negative}) {
    part->assign(count, 0);
  }
  const bool real = output.type == Sample::f32;
  if (model.has(layer, "bias") || bias == Bias::required) {
    PELNET_TRY(read("bias", real ? Dtype::f32 : Dtype::i32, finish.bias));
  }
  if (real) {
    finish.positive.assign(count, as_bits(1));
  } else {
    PELNET_TRY(layer.read("pre_shift", 0, max_shift, &finish.pre_shift));
    PELNET_TRY(layer.read("shift", 0, max_shift, &finish.shift));
    PELNET_TRY(read("multiplier", Dtype::i32, finish.positive));
    if (residual != nullptr)
      PELNET_TRY(read("residual_weight", Dtype::i16, finish.residual_weight));
  }
  const std::string activation = layer.text("activation", "none");
  if (activation == "none") {
    finish.negative = finish.positive;
  } else if (activation == "prelu" || activation == "leaky_relu") {
    PELNET_TRY(real ? read("slope", Dtype::f32, finish.negative, activation == "leaky_relu")
                    : read("negative_multiplier", Dtype::i32, finish.negative));
  } else if (activation != "relu") {
    return layer.error("unknown activation '", activation, "'");
  }
  return finish;
}

}  // namespace pelnet::detail

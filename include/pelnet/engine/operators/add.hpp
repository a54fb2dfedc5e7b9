// Weighted sums of pictures: add, average, and identity, which is the sum of one. Each is a 1x1
// convolution over the concatenation of its inputs.
#pragma once

#include "pelnet/engine/operators/concat.hpp"

namespace pelnet::detail::operators {

/// Each input has the weight 1 / `divisor`, unless the layer has weights of its own.
inline Result<Value> weighted_sum(Lowering& at, int divisor) {
  const int count = static_cast<int>(at.inputs.size());
  const int channels = at.inputs[0].channels();
  std::vector<Word> weights(at.inputs.size(), at.fraction(1, divisor));
  if (at.model.has(at.layer, "weight")) {
    PELNET_TRY_VALUE(given, at.tensor("weight", Dtype::i16, {count}));
    weights = given.words(count);
  }
  for (const Value& input : at.inputs) {
    if (input.channels() != channels) return at.layer.error("its inputs differ in channels");
  }
  PELNET_TRY_VALUE(joined, Concat::lower(at));
  Linear op;
  op.channels = channels;
  op.channelwise = true;
  op.weights = [&](int c, int /*phase_y*/, int /*phase_x*/, const Linear::AddWeight& add_weight) {
    for (int i = 0; i < count; ++i)
      add_weight({i * channels + c}, weights[static_cast<std::size_t>(i)]);
  };
  return at.linear(joined, op);
}

struct Add : Operator {
  static constexpr const char* name = "add";
  static constexpr std::size_t most_inputs = SIZE_MAX;
  static constexpr bool takes_activation = true;

  static Result<Value> lower(Lowering& at) { return weighted_sum(at, /*divisor=*/1); }
};

struct Average : Add {
  static constexpr const char* name = "average";

  static Result<Value> lower(Lowering& at) {
    return weighted_sum(at, static_cast<int>(at.inputs.size()));
  }
};

struct Identity : Add {
  static constexpr const char* name = "identity";
  static constexpr std::size_t most_inputs = 1;
};

}  // namespace pelnet::detail::operators

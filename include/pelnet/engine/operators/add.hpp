// Weighted sums of whole tensors: add, average, and identity, which is the sum of one.
#pragma once

#include "pelnet/engine/operators/concat.hpp"

namespace pelnet::detail::operators {

/// Each input counts 1 / `divisor`, unless the layer has weights.
inline Result<Value> weighted_sum(Lowering& at, int divisor) {
  const int count = static_cast<int>(at.inputs.size()), width = at.inputs[0].channels();
  std::vector<Word> weights(at.inputs.size(), at.fraction(1, divisor));
  if (at.model.has(at.layer, "weight")) {
    PELNET_TRY_VALUE(given, at.tensor("weight", Dtype::i16, {count}));
    weights.assign(given, given + count);
  }
  for (const Value& input : at.inputs) {
    if (input.channels() != width) return at.layer.error("its inputs differ in channels");
  }
  PELNET_TRY_VALUE(all, Concat::lower(at));
  Linear op;
  op.channels = width;
  op.channelwise = true;
  op.weights = [&](int c, int, int, const Linear::Emit& emit) {
    for (int i = 0; i < count; ++i) emit({i * width + c}, weights[static_cast<std::size_t>(i)]);
  };
  return at.linear(all, op);
}

struct Add : Operator {
  static constexpr const char* name = "add";
  static constexpr std::size_t most_inputs = SIZE_MAX;
  static constexpr bool takes_activation = true;

  static Result<Value> lower(Lowering& at) { return weighted_sum(at, 1); }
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

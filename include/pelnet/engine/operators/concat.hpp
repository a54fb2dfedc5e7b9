// Joins channels, without copying.
#pragma once

#include "pelnet/engine/lowering.hpp"

namespace pelnet::detail::operators {

struct Concat : Operator {
  static constexpr const char* name = "concat";
  static constexpr std::size_t most_inputs = SIZE_MAX;

  static Result<Value> lower(Lowering& at) {
    Value all{at.inputs[0].format, {}};
    for (const Value& input : at.inputs) {
      if (!(input.format == all.format))
        return at.layer.error("its inputs differ in type or zero point");
      all.slots.insert(all.slots.end(), input.slots.begin(), input.slots.end());
      if (all.channels() > 4 * max_channels)
        return at.layer.error("its inputs have too many channels");
    }
    return all;
  }
};

}  // namespace pelnet::detail::operators

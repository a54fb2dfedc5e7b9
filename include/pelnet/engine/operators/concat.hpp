// Concatenates the channels of its inputs. It adds no node, and so copies nothing.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail::operators {

struct Concat : Operator {
  static constexpr const char* name = "concat";
  static constexpr std::size_t most_inputs = SIZE_MAX;

  static Result<Value> lower(Lowering& at) {
    Value joined{at.inputs[0].format, {}};
    for (const Value& input : at.inputs) {
      if (input.format != joined.format)
        return at.layer.error("its inputs differ in type or zero point");
      joined.refs.insert(joined.refs.end(), input.refs.begin(), input.refs.end());
      if (joined.channels() > 4 * max_channels)
        return at.layer.error("its inputs have too many channels");
    }
    return joined;
  }
};

}  // namespace pelnet::detail::operators

// Selects some of the channels, in any order. It adds no node, and so copies nothing.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail::operators {

struct Select : Operator {
  static constexpr const char* name = "select";

  static Result<Value> lower(Lowering& at) {
    const Value& in = at.inputs[0];
    // The default is out of range, so the key is required.
    std::vector<int> picks(static_cast<std::size_t>(at.channels), -1);
    PELNET_TRY(at.layer.read("picks", 0, in.channels() - 1, picks.data(), picks.size()));
    Value out{in.format, {}};
    for (const int pick : picks) out.refs.push_back(in[pick]);
    return out;
  }
};

}  // namespace pelnet::detail::operators

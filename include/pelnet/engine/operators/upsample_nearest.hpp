// Repeats each sample.
#pragma once

#include "pelnet/engine/lowering.hpp"

namespace pelnet::detail::operators {

struct UpsampleNearest : Operator {
  static constexpr const char* name = "upsample_nearest";

  static Result<Value> lower(Lowering& at) {
    int factor = 0;
    PELNET_TRY(at.layer.read("factor", 1, max_factor, &factor));
    const Axis up = Axis::upsampling(factor);
    return gather(at.builder, at.inputs[0], at.inputs[0].channels(), {{up, up}},
                  [](int c, int, int) { return Source{c}; });
  }
};

}  // namespace pelnet::detail::operators

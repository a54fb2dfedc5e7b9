// Nearest-neighbour upsampling, which repeats each sample.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail::operators {

struct UpsampleNearest : Operator {
  static constexpr const char* name = "upsample_nearest";

  static Result<Value> lower(Lowering& at) {
    int factor = 0;
    PELNET_TRY(at.layer.read("factor", 1, max_factor, &factor));
    const Axis up = Axis::upsampling(factor);
    return gather_origins(at.builder, at.inputs[0], {{up, up}});
  }
};

}  // namespace pelnet::detail::operators

// The table of operators on whole tensors.
#pragma once

#include "pelnet/engine/whole/along_axes.hpp"
#include "pelnet/engine/whole/matmul.hpp"
#include "pelnet/engine/whole/pointwise.hpp"
#include "pelnet/engine/whole/rearrange.hpp"
#include "pelnet/engine/whole/sampling.hpp"

namespace pelnet::detail::whole {

template <class Op, class... Others>
PELNET_COLD Result<std::shared_ptr<Stage>> first_named(const WholeLayer& at) {
  const Layer& layer = at.layer;
  if (layer.text("op") == Op::op) {
    if (layer.inputs.size() + 1 <= Op::least_inputs || layer.inputs.size() > Op::most_inputs)
      return layer.error("it cannot take ", layer.inputs.size(), " inputs");
    const auto stage = std::make_shared<Op>();
    PELNET_TRY(stage->read(at));
    return std::shared_ptr<Stage>(stage);
  }
  if constexpr (sizeof...(Others) > 0) {
    return first_named<Others...>(at);
  } else {
    return Status(Error::unsupported, "layer '", layer.name, "': unknown operator '",
                  layer.text("op"), "' on whole tensors");
  }
}

inline Result<std::shared_ptr<Stage>> make_stage(const WholeLayer& at) {
  return first_named<Clip, Combine, Constant, Expand, Function, GridSample, Join, LayerNorm, Matmul,
                     Reduce, Resample, Reshape, Slice, Softmax, Take, Transpose>(at);
}

}  // namespace pelnet::detail::whole

// The table of operators on whole tensors.
#pragma once

#include "pelnet/engine/operators/whole/along_axes.hpp"
#include "pelnet/engine/operators/whole/constant.hpp"
#include "pelnet/engine/operators/whole/grid_sample.hpp"
#include "pelnet/engine/operators/whole/join.hpp"
#include "pelnet/engine/operators/whole/matmul.hpp"
#include "pelnet/engine/operators/whole/pointwise.hpp"
#include "pelnet/engine/operators/whole/resample.hpp"
#include "pelnet/engine/operators/whole/take.hpp"
#include "pelnet/engine/operators/whole/views.hpp"

namespace pelnet::detail::whole {

template <class Op>
PELNET_COLD Result<std::shared_ptr<Stage>> make(const WholeLayer& at) {
  const std::size_t count = at.layer.inputs.size();
  if (std::clamp(count, Op::least_inputs, Op::most_inputs) != count)
    return at.layer.error("it cannot take ", count, " inputs");
  const auto stage = std::make_shared<Op>();
  PELNET_TRY(stage->read(at));
  return std::shared_ptr<Stage>(stage);
}

struct Entry {
  const char* name;
  MakeWholeStage make;
};

template <class... Ops>
struct EntriesOf {
  static constexpr Entry entries[] = {{Ops::op, make<Ops>}...};
};

using Table = EntriesOf<Clip, Combine, Constant, Expand, Function, GridSample, Join, LayerNorm,
                        Matmul, Reduce, Resample, Reshape, Slice, Softmax, Take, Transpose>;

inline Result<std::shared_ptr<Stage>> make_stage(const WholeLayer& at) {
  const std::string op = at.layer.text("op");
  for (const Entry& entry : Table::entries) {
    if (op == entry.name) return entry.make(at);
  }
  return Status(Error::unsupported, "layer '", at.layer.name, "': unknown operator '", op,
                "' on whole tensors");
}

}  // namespace pelnet::detail::whole

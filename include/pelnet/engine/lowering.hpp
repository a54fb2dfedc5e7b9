// What an operator's file defines, and what it is given to turn a layer into nodes.
#pragma once

#include "pelnet/engine/layer_reader.hpp"
#include "pelnet/engine/linear.hpp"

namespace pelnet::detail {

inline constexpr int max_factor = 16;  ///< of a stride, or of a change in resolution

/// One layer on its way into the plan. Its inputs are all float or all integer, as it is.
struct Lowering : LayerReader {
  std::vector<Value> inputs;
  Builder& builder;
  int channels = 0;  ///< as the layer declares them
  double macs = 0;   ///< for each output position; set by operators with learned weights

  /// For operators that take no bytes.
  Status require_wide() const {
    bool wide = format.type != Sample::u8;
    for (const Value& input : inputs) wide = wide && input.format.type != Sample::u8;
    return wide ? Status() : layer.error("it takes and gives only i16 or f32");
  }

  /// Adds `op` with the layer's bias, activation and requantisation.
  Result<Value> linear(const Value& in, const Linear& op, const Value* residual = nullptr) const {
    PELNET_TRY_VALUE(finish, read_finish(model, layer, op.channels, op.bias,
                                         residual != nullptr ? &residual->format : nullptr));
    return add_linear(builder, layer, in, op, finish, residual);
  }
};

/// An operator derives from this, adds its `name` and `static Result<Value> lower(Lowering&)`, and
/// restates what differs.
struct Operator {
  static constexpr std::size_t most_inputs = 1;
  static constexpr bool takes_activation = false;

  /// A kernel table of its own, for an operator that is neither linear nor a rearrangement.
  using Kernels = NoKernels;
};

/// For an operator's Step. Defined with the table, in operators.hpp.
template <class Op>
const typename Op::Kernels& kernels_of(Isa level);

}  // namespace pelnet::detail

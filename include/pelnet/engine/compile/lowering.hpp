// Lowering turns a picture layer into nodes. This header says what an operator's file defines for
// that, and what the operator is given.
#pragma once

#include "pelnet/engine/compile/layer_reader.hpp"
#include "pelnet/engine/compile/linear.hpp"

namespace pelnet::detail {

inline constexpr int max_factor = 16;  ///< The greatest stride, and change of resolution.

/// One layer on its way into the plan. Its inputs are float if it is, and integers if it is not.
struct Lowering : LayerReader {
  std::vector<Value> inputs;
  PlanBuilder& builder;
  int channels = 0;  ///< The channels that the layer declares.
  /// An operator with learned weights sets this to its multiply-adds for each output position.
  double macs = 0;

  /// An operator calls this if it has no form for 8-bit samples.
  Status refuse_bytes() const {
    bool has_bytes = format.type == Sample::u8;
    for (const Value& input : inputs) has_bytes = has_bytes || input.format.type == Sample::u8;
    return has_bytes ? layer.error("it takes and gives only i16 or f32") : Status();
  }

  /// `residual` may be null.
  Result<EpilogueParameters> epilogue(int outputs, Bias bias, const Value* residual) const {
    const Format* const residual_format = residual != nullptr ? &residual->format : nullptr;
    return read_epilogue(model, layer, outputs, bias, residual_format);
  }

  /// Adds `op` with the layer's bias, activation and requantisation.
  Result<Value> linear(const Value& in, const Linear& op, const Value* residual = nullptr) const {
    PELNET_TRY_VALUE(parameters, epilogue(op.channels, op.bias, residual));
    return add_linear(builder, layer, in, op, parameters, residual);
  }
};

/// An operator derives from this. It adds its `name` and `static Result<Value> lower(Lowering&)`,
/// and restates the members that differ.
struct Operator {
  static constexpr std::size_t most_inputs = 1;
  static constexpr bool takes_activation = false;

  /// An operator that is neither linear nor a rearrangement may have a kernel table of its own.
  using Kernels = NoKernels;
};

/// A row of the table in ../operators.hpp.
struct OperatorEntry {
  const char* name;
  std::size_t most_inputs;
  bool takes_activation;
  Result<Value> (*lower)(Lowering&);
};

/// The planner is given this, so that it depends on no operator.
using FindOperator = Result<const OperatorEntry*> (*)(const Layer& layer);

/// Returns an operator's own kernel table. ../operators.hpp defines this.
template <class Op>
const typename Op::Kernels& kernels_of(Isa level);

}  // namespace pelnet::detail

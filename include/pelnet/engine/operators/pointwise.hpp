// Products and other combinations of two pictures, clipping, and functions of each sample.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"
#include "pelnet/engine/operators/shared/pointwise.hpp"

namespace pelnet::detail::operators {

template <class Operation>
struct OnEachSample : Operator {
  static constexpr std::size_t most_inputs = Operation::inputs;

  class RowStep final : public Step {
   public:
    explicit RowStep(Operation operation) : operation_(std::move(operation)) {}

    void compute(const StepCall& call) const override {
      const PointwiseKernels& kernels = table_at<PointwiseKernels>(call.level);
      const WordRow a = call.input(call.node.inputs.front());
      const WordRow b = call.input(call.node.inputs.back());
      for (int p = 0; p < call.node.planes; ++p)
        operation_(kernels, a.plane(p), b.plane(p), call.out.count, call.out.plane(p));
    }

   private:
    Operation operation_;
  };

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY(at.refuse_bytes());
    if (at.inputs.size() != Operation::inputs)
      return at.layer.error("it takes ", Operation::inputs, " inputs");
    PELNET_TRY_VALUE(operation, Operation::read(at));
    Node node;
    for (Value input : at.inputs) {
      // An input of one channel is broadcast to all.
      if (input.channels() == 1) input.refs.resize(static_cast<std::size_t>(at.channels), input[0]);
      if (input.channels() != at.channels) {
        return at.layer.error("an input has ", input.channels(), " channels, not 1 or ",
                              at.channels);
      }
      node.inputs.push_back(contiguous(at.builder, input).node());
    }
    node.step = std::make_shared<const RowStep>(std::move(operation));
    node.saturates = Operation::saturates;
    return at.builder.add(std::move(node), at.format, at.channels);
  }
};

struct Combine : OnEachSample<CombineOperation> {
  static constexpr const char* name = "combine";
};

struct Clip : OnEachSample<ClipOperation> {
  static constexpr const char* name = "clip";
};

struct Function : OnEachSample<FunctionOperation> {
  static constexpr const char* name = "function";
};

}  // namespace pelnet::detail::operators

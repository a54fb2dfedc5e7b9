// Products and other combinations of two pictures, clipping, and functions of each sample.
#pragma once

#include "pelnet/engine/lowering.hpp"
#include "pelnet/engine/pointwise.hpp"

namespace pelnet::detail::operators {

template <class Op>
struct OnEachSample : Operator {
  static constexpr std::size_t most_inputs = Op::inputs;

  class RowStep final : public Step {
   public:
    explicit RowStep(Op op) : op_(std::move(op)) {}

    void compute(const StepCall& call) const override {
      const PointwiseKernels& kernels = table_at<PointwiseKernels>(call.level);
      const WordRow a = call.input(call.node.inputs.front());
      const WordRow b = call.input(call.node.inputs.back());
      for (int p = 0; p < call.node.planes; ++p)
        op_(kernels, a.plane(p), b.plane(p), call.out.count, call.out.plane(p));
    }

   private:
    Op op_;
  };

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY(at.require_wide());
    if (at.inputs.size() != Op::inputs) return at.layer.error("it takes ", Op::inputs, " inputs");
    PELNET_TRY_VALUE(op, Op::read(at));
    Node node;
    for (Value input : at.inputs) {
      if (input.channels() == 1)
        input.slots.resize(static_cast<std::size_t>(at.channels), input[0]);
      if (input.channels() != at.channels)
        return at.layer.error("an input has ", input.channels(), " channels, not 1 or ",
                              at.channels);
      node.inputs.push_back(contiguous(at.builder, input)[0].node);
    }
    node.step = std::make_shared<const RowStep>(std::move(op));
    node.saturates = Op::saturates;
    return at.builder.add(std::move(node), at.format, at.channels);
  }
};

struct Combine : OnEachSample<Combining> {
  static constexpr const char* name = "combine";
};

struct Clip : OnEachSample<Clipping> {
  static constexpr const char* name = "clip";
};

struct Function : OnEachSample<Mapping> {
  static constexpr const char* name = "function";
};

}  // namespace pelnet::detail::operators

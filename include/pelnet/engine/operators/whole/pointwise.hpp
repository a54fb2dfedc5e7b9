// Operators on each element of whole tensors. Two inputs are broadcast to a common shape.
#pragma once

#include "pelnet/engine/operators/shared/pointwise.hpp"
#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

template <class Operation>
class OnEachElement : public Operator {
 public:
  static constexpr std::size_t least_inputs = Operation::inputs;
  static constexpr std::size_t most_inputs = Operation::inputs;

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(operation, Operation::read(at));
    operation_ = std::move(operation);
    return {};
  }

  ScratchNeed measure(const StageCall& call) const override {
    const TensorShape& a = in(call).shape();
    const TensorShape& b = in(call, Operation::inputs - 1).shape();
    const std::optional<TensorShape> shape = broadcast_shape(a, b);
    if (!shape) return refuse(ShapeText(a), " and ", ShapeText(b), " do not broadcast");
    PELNET_TRY(set_shape(call, *shape).status());
    const bool both_are_broadcast = std::max(a.count(), b.count()) < shape->count();
    return both_are_broadcast ? dense_bytes(shape->count(), out(call).floats) : 0;
  }

  void compute(const StageCall& call) const override {
    const Buffer& result = out(call);
    // The kernels work in place. So the first input that is broadcast is written out in the
    // output's memory, and only a second one needs scratch.
    std::byte* spare = result.view.data;
    const auto full_size = [&](const Buffer& input) {
      if (input.shape().count() == result.shape().count()) return input.as<Word>();
      std::byte* const copy = spare;
      spare = static_cast<std::byte*>(call.scratch.data);
      copy_view(broadcast_view(input.view, result.shape()), input, copy);
      return reinterpret_cast<Word*>(copy);
    };
    const Word* const a = full_size(in(call));
    const Word* const b = Operation::inputs > 1 ? full_size(in(call, 1)) : a;
    const PointwiseKernels& kernels = table_at<PointwiseKernels>(call.level);
    constexpr int job_words = 1 << 14;  // So many are worth a thread.
    parallel_for(call.context, ceil_div(result.words(), job_words), [&](int job, int /*worker*/) {
      const int first = job * job_words;
      const int count = std::min(job_words, result.words() - first);
      operation_(kernels, a + first, b + first, count, result.as<Word>() + first);
    });
  }

 private:
  Operation operation_{};
};

struct Combine final : OnEachElement<CombineOperation> {
  static constexpr const char* op = "combine";
};

struct Clip final : OnEachElement<ClipOperation> {
  static constexpr const char* op = "clip";
};

struct Function final : OnEachElement<FunctionOperation> {
  static constexpr const char* op = "function";
};

}  // namespace pelnet::detail::whole

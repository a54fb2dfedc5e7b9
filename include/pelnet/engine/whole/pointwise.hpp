// Operators on each element of whole tensors, which repeat to a common shape.
#pragma once

#include "pelnet/engine/pointwise.hpp"
#include "pelnet/engine/whole/whole.hpp"

namespace pelnet::detail::whole {

template <class Op>
class OnEachElement : public Operator {
 public:
  static constexpr std::size_t least_inputs = Op::inputs, most_inputs = Op::inputs;

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(op, Op::read(at));
    op_ = std::move(op);
    return {};
  }

  Needs measure(const Run& run) const override {
    const TensorShape &a = in(run).shape(), &b = in(run, Op::inputs - 1).shape();
    TensorShape shape = a;
    if (!broadcast(shape, b))
      return refuse(ShapeText(a), " and ", ShapeText(b), " do not broadcast");
    PELNET_TRY(gives(run, shape).status());
    const bool both_repeat = std::max(a.count(), b.count()) < shape.count();
    return both_repeat ? dense_bytes(shape.count(), out(run).floats) : 0;
  }

  void compute(const Run& run) const override {
    const Buffer& result = out(run);
    // An input that repeats is written out in the output's place, or if that is taken, in scratch.
    std::byte* spare = result.view.data;
    const auto operand = [&](const Buffer& input) {
      if (input.shape().count() == result.shape().count()) return input.as<Word>();
      copy_view(repeated(input.view, result.shape()), input, spare);
      return reinterpret_cast<Word*>(
          std::exchange(spare, static_cast<std::byte*>(run.scratch.data)));
    };
    const Word* const a = operand(in(run));
    const Word* const b = Op::inputs > 1 ? operand(in(run, 1)) : a;
    constexpr int part = 1 << 14;  // words: enough to be worth a thread
    parallel_for(run.context, ceil_div(result.words(), part), [&](int index, int /*worker*/) {
      const int first = index * part;
      op_(table_at<PointwiseKernels>(run.level), a + first, b + first,
          std::min(part, result.words() - first), result.as<Word>() + first);
    });
  }

 private:
  Op op_{};
};

struct Combine final : OnEachElement<Combining> {
  static constexpr const char* op = "combine";
};

struct Clip final : OnEachElement<Clipping> {
  static constexpr const char* op = "clip";
};

struct Function final : OnEachElement<Mapping> {
  static constexpr const char* op = "function";
};

}  // namespace pelnet::detail::whole

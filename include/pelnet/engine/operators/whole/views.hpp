// Operators whose output is a copy of some strided view of their input.
#pragma once

#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

class ViewOperator : public Operator {
 public:
  ScratchNeed measure(const StageCall& call) const override {
    PELNET_TRY_VALUE(chosen, choose(RawView(nullptr, in(call).shape()), call.variables));
    return set_shape(call, chosen.view.shape);
  }

  void compute(const StageCall& call) const override {
    const Buffer& input = in(call);
    Result<Choice> chosen = choose(input.view, call.variables);
    PELNET_ASSERT(chosen.ok());
    chosen->view.data = input.view.data + chosen->offset * input.element_bytes();
    copy_view(chosen->view, input, out(call).view.data);
  }

 protected:
  /// The view's own pointer does not count. It starts `offset` elements into the input.
  struct Choice {
    RawView view;
    std::ptrdiff_t offset = 0;
  };

  virtual Result<Choice> choose(const RawView& input, const SizeVariables& variables) const = 0;
};

/// This is the base of the views whose layer states their shape.
class ShapedViewOperator : public ViewOperator {
 public:
  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(sides, at.shape());
    sides_ = sides;
    return {};
  }

 protected:
  TensorShape stated_shape(const SizeVariables& variables) const {
    return evaluate(sides_, variables);
  }

 private:
  std::vector<Formula> sides_;
};

class Reshape final : public ShapedViewOperator {
 public:
  static constexpr const char* op = "reshape";

 private:
  Result<Choice> choose(const RawView& input, const SizeVariables& variables) const override {
    const TensorShape shape = stated_shape(variables);
    if (sane(shape) && shape.count() == input.shape.count()) return Choice{{nullptr, shape}};
    return refuse(ShapeText(input.shape), " cannot become ", ShapeText(shape));
  }
};

/// Broadcasts its input to the stated shape.
class Expand final : public ShapedViewOperator {
 public:
  static constexpr const char* op = "expand";

 private:
  Result<Choice> choose(const RawView& input, const SizeVariables& variables) const override {
    const TensorShape shape = stated_shape(variables);
    if (sane(shape) && broadcast_shape(shape, input.shape) == shape)
      return Choice{broadcast_view(input, shape)};
    return refuse(ShapeText(input.shape), " does not repeat to ", ShapeText(shape));
  }
};

class Transpose final : public ViewOperator {
 public:
  static constexpr const char* op = "transpose";

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(axes, read_permutation(at.layer, "to", TensorShape::max_rank));
    axes_ = axes;
    return {};
  }

 private:
  Result<Choice> choose(const RawView& input, const SizeVariables& /*variables*/) const override {
    if (static_cast<std::size_t>(input.shape.rank) != axes_.size())
      return refuse(ShapeText(input.shape), " does not have ", axes_.size(), " axes");
    return Choice{permuted(input, axes_)};
  }

  std::vector<int> axes_;
};

/// Takes evenly spaced elements along one axis.
class Slice final : public ViewOperator {
 public:
  static constexpr const char* op = "slice";

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(range, at.formulas("range", 3, 3));
    first_ = range[0];
    count_ = range[1];
    stride_ = range[2];
    return at.read_axis(axis_);
  }

 private:
  Result<Choice> choose(const RawView& input, const SizeVariables& variables) const override {
    PELNET_TRY(check_axis(input.shape, axis_));
    const int first = first_(variables);
    const int count = count_(variables);
    const int stride = stride_(variables);
    const std::int64_t last = first + std::int64_t{count - 1} * stride;
    const auto exists = [&](std::int64_t i) { return i >= 0 && i < input.shape.sides[axis_]; };
    if (count < 1 || !exists(first) || !exists(last))
      return refuse(ShapeText(input.shape), " has no ", count, " elements from ", first, " on");
    Choice chosen{input, first * input.strides[axis_]};
    chosen.view.shape.sides[axis_] = count;
    // Nothing above has bounded the stride of a single element.
    if (count > 1) chosen.view.strides[axis_] *= stride;
    return chosen;
  }

  int axis_ = 0;
  Formula first_;
  Formula count_;
  Formula stride_;
};

}  // namespace pelnet::detail::whole

// Concatenates whole tensors along one axis.
#pragma once

#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

class Join final : public Operator {
 public:
  static constexpr const char* op = "join";
  static constexpr std::size_t most_inputs = SIZE_MAX;

  Status read(const WholeLayer& at) { return at.read_axis(axis_); }

  ScratchNeed measure(const StageCall& call) const override {
    const TensorShape& first = in(call).shape();
    PELNET_TRY(check_axis(first, axis_));
    TensorShape shape = first;
    std::int64_t total = 0;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      // Each input must have the first one's shape, except along the axis.
      const TensorShape& given = in(call, i).shape();
      shape.sides[axis_] = given.sides[axis_];
      if (given != shape) return refuse(ShapeText(given), " does not fit ", ShapeText(first));
      total += given.sides[axis_];
    }
    shape.sides[axis_] = static_cast<int>(std::min<std::int64_t>(total, INT32_MAX));
    return set_shape(call, shape);
  }

  void compute(const StageCall& call) const override {
    std::byte* to = out(call).view.data;
    for (std::size_t outer = 0; outer < out(call).shape().count(0, axis_); ++outer) {
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        const Buffer& from = in(call, i);
        const std::size_t bytes =
            from.shape().count(axis_) * static_cast<std::size_t>(from.element_bytes());
        to = std::copy_n(from.view.data + outer * bytes, bytes, to);
      }
    }
  }

 private:
  int axis_ = 0;
};

}  // namespace pelnet::detail::whole

// Takes the elements at fixed indices along one axis, as NumPy's take and ONNX's Gather do.
#pragma once

#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

class Take final : public Operator {
 public:
  static constexpr const char* op = "take";

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(indices, at.list("indices", Dtype::i32));
    indices_ = indices;
    const auto [least, greatest] = std::minmax_element(indices.begin(), indices.end());
    if (*least < 0) return at.layer.error("an index is negative");
    greatest_index_ = *greatest;
    return at.read_axis(axis_);
  }

  ScratchNeed measure(const StageCall& call) const override {
    TensorShape shape = in(call).shape();
    PELNET_TRY(check_axis(shape, axis_));
    if (greatest_index_ >= shape.sides[axis_])
      return refuse(ShapeText(shape), " has no element ", greatest_index_);
    shape.sides[axis_] = static_cast<int>(indices_.size());
    return set_shape(call, shape);
  }

  void compute(const StageCall& call) const override {
    const TensorShape& shape = in(call).shape();
    with_element_type(in(call), [&](auto element) {
      using T = decltype(element);
      const std::size_t inner = shape.count(axis_ + 1);
      T* to = out(call).as<T>();
      for (std::size_t outer = 0; outer < shape.count(0, axis_); ++outer) {
        const T* const from = in(call).as<T>() + outer * shape.count(axis_);
        for (const Word index : indices_)
          to = std::copy_n(from + static_cast<std::size_t>(index) * inner, inner, to);
      }
    });
  }

 private:
  int axis_ = 0;
  int greatest_index_ = 0;
  std::vector<Word> indices_;
};

}  // namespace pelnet::detail::whole

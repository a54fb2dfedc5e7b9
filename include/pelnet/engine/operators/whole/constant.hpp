// A tensor that the weights file holds. Other stages read it in place, so it takes no scratch.
#pragma once

#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

class Constant final : public Operator {
 public:
  static constexpr const char* op = "constant";
  static constexpr std::size_t least_inputs = 0;
  static constexpr std::size_t most_inputs = 0;

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(sides, at.shape());
    PELNET_TRY_VALUE(values, at.list("value", at.is_float() ? Dtype::f32 : Dtype::i16));
    shape_ = evaluate(sides, SizeVariables());
    if (!sane(shape_) || shape_.count() != values.size())
      return at.layer.error("its shape does not hold its ", values.size(), " values");
    bytes_.resize(static_cast<std::size_t>(dense_bytes(values.size(), at.is_float())));
    // The processor is little-endian, so a word's first two bytes are its 16-bit value.
    const std::size_t element_bytes = at.is_float() ? 4 : 2;
    for (std::size_t i = 0; i < values.size(); ++i)
      std::memcpy(&bytes_[i * element_bytes], &values[i], element_bytes);
    return {};
  }

  ScratchNeed measure(const StageCall& call) const override { return set_shape(call, shape_); }
  void compute(const StageCall& /*call*/) const override {}
  const void* constant() const override { return bytes_.data(); }
  const TensorShape& shape() const { return shape_; }

 private:
  TensorShape shape_;
  std::vector<std::byte> bytes_;
};

}  // namespace pelnet::detail::whole

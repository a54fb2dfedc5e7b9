// Resizes a whole tensor along one axis, by any factor.
#pragma once

#include "pelnet/engine/operators/whole/interpolation.hpp"
#include "pelnet/engine/run/single_precision.hpp"

namespace pelnet::detail::whole {

/// Output i lies at input position (start + i * spacing) / divisor. The edge samples repeat.
///
/// If the layer has a `scale`, that position is divided by it in single precision, and `offset` is
/// added. So the nearest sample is ONNX Runtime's, even where two are about equally near.
class Resample final : public Operator {
 public:
  static constexpr const char* op = "resample";

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(grid, at.formulas("grid", 4, 4));
    count_ = grid[0];
    start_ = grid[1];
    spacing_ = grid[2];
    divisor_ = grid[3];
    PELNET_TRY_VALUE(scale, at.formulas("scale", 0, 2));
    if (scale.size() == 1) return at.layer.error("'scale' must be a numerator and a denominator");
    scale_ = std::move(scale);
    constexpr int max_offset = 2 << position_bits;
    PELNET_TRY(at.layer.read("offset", -max_offset, max_offset, &offset_));
    PELNET_TRY(interpolation_.read(at));
    return at.read_axis(axis_);
  }

  ScratchNeed measure(const StageCall& call) const override {
    TensorShape shape = in(call).shape();
    PELNET_TRY(check_axis(shape, axis_));
    const int divisor = divisor_(call.variables);
    if (divisor < 1) return refuse("its grid divides by ", divisor);
    for (const Formula& term : scale_) {
      if (term(call.variables) < 1) return refuse("its scale is not positive");
    }
    shape.sides[axis_] = count_(call.variables);
    return set_shape(call, shape);
  }

  void compute(const StageCall& call) const override {
    const TensorShape& shape = in(call).shape();
    const int side = shape.sides[axis_];
    const int count = out(call).shape().sides[axis_];
    const std::int64_t start = start_(call.variables);
    const std::int64_t spacing = spacing_(call.variables);
    const std::int64_t divisor = divisor_(call.variables);
    const auto inner = static_cast<std::ptrdiff_t>(shape.count(axis_ + 1));
    const auto outers = static_cast<std::ptrdiff_t>(shape.count(0, axis_));
    std::optional<SinglePrecision> scale;
    if (!scale_.empty())
      scale = SinglePrecision::quotient(scale_[0](call.variables), scale_[1](call.variables));
    with_element_type(in(call), [&](auto element) {
      using T = decltype(element);
      for (int i = 0; i < count; ++i) {
        const std::int64_t numerator = start + i * spacing;
        const Taps taps = interpolation_.at(scale ? scaled_position(numerator, divisor, *scale)
                                                  : position(numerator, divisor, side));
        std::ptrdiff_t offsets[Taps::max_count] = {};
        for (int t = 0; t < taps.count; ++t) {
          const std::int64_t index = std::clamp<std::int64_t>(taps.first + t, 0, side - 1);
          offsets[t] = static_cast<std::ptrdiff_t>(index) * inner;
        }
        for (std::ptrdiff_t outer = 0; outer < outers; ++outer) {
          const T* const from = in(call).as<T>() + outer * side * inner;
          T* const to = out(call).as<T>() + (outer * count + i) * inner;
          for (std::ptrdiff_t x = 0; x < inner; ++x) {
            WeightedSum<T> sum;
            for (int t = 0; t < taps.count; ++t) sum.add(from[offsets[t] + x], taps.weights[t]);
            to[x] = sum.result();
          }
        }
      }
    });
  }

 private:
  /// Returns numerator / divisor in fixed point, rounded down.
  static std::int64_t position(std::int64_t numerator, std::int64_t divisor, int side) {
    // From this far outside, every tap is the edge sample, so the position can stop here.
    constexpr int margin = Taps::max_count;
    const std::int64_t limited =
        std::clamp(numerator, -margin * divisor, (side + margin) * divisor);
    // Division rounds down only for what is not negative.
    const std::int64_t shifted = limited + margin * divisor;
    return (shifted / divisor - margin) * one_sample + shifted % divisor * one_sample / divisor;
  }

  /// Returns numerator / divisor / scale + offset in fixed point. The quotient is at least 0.
  std::int64_t scaled_position(std::int64_t numerator, std::int64_t divisor,
                               const SinglePrecision& scale) const {
    if (numerator <= 0) return offset_;
    const std::int64_t limited = std::min<std::int64_t>(numerator, INT32_MAX);
    const SinglePrecision quotient = SinglePrecision::quotient(limited, scale.mantissa);
    return quotient.fixed_point(position_bits - scale.exponent) / divisor + offset_;
  }

  int axis_ = 0;
  Formula count_;
  Formula start_;
  Formula spacing_;
  Formula divisor_;
  std::vector<Formula> scale_;  ///< It is empty, or holds a numerator and a denominator.
  int offset_ = 0;              ///< It has `position_bits` bits of fraction.
  Interpolation interpolation_;
};

}  // namespace pelnet::detail::whole

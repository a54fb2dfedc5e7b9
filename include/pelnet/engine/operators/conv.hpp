// Convolution. A second input is a residual, which is added before the activation.
#pragma once

#include "pelnet/engine/operators/depthwise.hpp"

namespace pelnet::detail::operators {

/// The tensor `weight` of a plain or a transposed convolution, in OIHW order.
struct ConvWeights {
  TensorValues values;
  int groups;
  int group_inputs;   ///< The input channels in each group.
  int group_outputs;  ///< The output channels in each group.
  int area;

  /// This also sets the layer's multiply-adds.
  static Result<ConvWeights> read(Lowering& at, const LayerWindow& window) {
    int groups = 1;
    PELNET_TRY(at.layer.read("groups", 1, max_channels, &groups));
    if (at.channels % groups != 0 || at.inputs[0].channels() % groups != 0)
      return at.layer.error(groups, " groups do not divide its channels");
    const int group_inputs = at.inputs[0].channels() / groups;
    const std::vector<int> shape{at.channels, group_inputs, window.kernel[y_axis],
                                 window.kernel[x_axis]};
    PELNET_TRY_VALUE(values, at.tensor("weight", Dtype::i16, shape));
    const int phases = window.reach.axes[y_axis].up * window.reach.axes[x_axis].up;
    at.macs = 1.0 * at.channels * group_inputs * window.area() / phases;
    return ConvWeights{values, groups, group_inputs, at.channels / groups, window.area()};
  }

  /// Returns the operator, complete except for Linear::weights.
  Linear outline(const LayerWindow& window) const {
    Linear op;
    op.channels = groups * group_outputs;
    op.reach = window.reach;
    op.channelwise = groups > 1 && group_outputs < max_group_channels / 2;
    op.bias = Bias::required;
    op.learned_weights = static_cast<std::size_t>(op.channels * group_inputs * area);
    return op;
  }

  bool is_depthwise() const { return group_inputs == 1 && group_outputs == 1; }
  /// Returns the `i`th of the input channels that an output reads.
  int input(int output, int i) const { return output / group_outputs * group_inputs + i; }
  /// Returns the weights that the output gives to that channel, row by row.
  TensorValues kernel(int output, int i) const {
    return values + (output * group_inputs + i) * area;
  }
};

struct Conv : Operator {
  static constexpr const char* name = "conv";
  static constexpr std::size_t most_inputs = 2;
  static constexpr bool takes_activation = true;

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::plain));
    PELNET_TRY_VALUE(weights, ConvWeights::read(at, window));
    const Value* const residual = at.inputs.size() > 1 ? &at.inputs[1] : nullptr;
    if (residual != nullptr && residual->channels() != at.channels) {
      return at.layer.error("its residual has ", residual->channels(), " channels, not ",
                            at.channels);
    }
    if (weights.is_depthwise() && depthwise_kernel_suits(at.inputs[0], window))
      return add_depthwise(at, window, weights.values, residual);

    Linear op = weights.outline(window);
    op.weights = [&](int c, int /*phase_y*/, int /*phase_x*/, const Linear::AddWeight& add_weight) {
      for (int i = 0; i < weights.group_inputs; ++i) {
        const int input = weights.input(c, i);
        const TensorValues kernel = weights.kernel(c, i);
        int next = 0;
        for (int ky = 0; ky < window.kernel[y_axis]; ++ky) {
          for (int kx = 0; kx < window.kernel[x_axis]; ++kx, ++next)
            add_weight({input, window.offset(y_axis, ky), window.offset(x_axis, kx)}, kernel[next]);
        }
      }
    };
    return at.linear(at.inputs[0], op, residual);
  }
};

}  // namespace pelnet::detail::operators

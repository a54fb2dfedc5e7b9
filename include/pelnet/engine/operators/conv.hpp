// Convolution. A second input is added before the activation.
#pragma once

#include "pelnet/engine/depthwise_step.hpp"

namespace pelnet::detail::operators {

/// What both kinds of convolution read alike.
struct ConvWeights {
  const Word* words;
  int fan;      ///< input channels in a group
  int outputs;  ///< output channels in a group
  int area;

  /// Also completes `op` but for its weights.
  static Result<ConvWeights> read(Lowering& at, const LayerWindow& window, Linear& op) {
    int groups = 1;
    PELNET_TRY(at.layer.read("groups", 1, max_channels, &groups));
    if (at.channels % groups != 0 || at.inputs[0].channels() % groups != 0)
      return at.layer.error(groups, " groups do not divide its channels");
    const int fan = at.inputs[0].channels() / groups, outputs = at.channels / groups;
    PELNET_TRY_VALUE(words, at.tensor("weight", Dtype::i16,
                                      {at.channels, fan, window.kernel[0], window.kernel[1]}));
    const int phases = window.reach.axes[0].up * window.reach.axes[1].up;
    at.macs = 1.0 * at.channels * fan * window.area() / phases;
    op.channels = at.channels;
    op.reach = window.reach;
    op.channelwise = outputs < max_group_channels / 2 && groups > 1;
    op.bias = Bias::required;
    return ConvWeights{words, fan, outputs, window.area()};
  }

  /// The `i`th input channel of an output, and its kernel.
  int input(int output, int i) const { return output / outputs * fan + i; }
  const Word* kernel(int output, int i) const { return words + (output * fan + i) * area; }
};

struct Conv : Operator {
  static constexpr const char* name = "conv";
  static constexpr std::size_t most_inputs = 2;
  static constexpr bool takes_activation = true;

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::plain));
    Linear op;
    PELNET_TRY_VALUE(weights, ConvWeights::read(at, window, op));
    op.weights = [&](int c, int, int, const Linear::Emit& emit) {
      for (int i = 0; i < weights.fan; ++i) {
        const int input = weights.input(c, i);
        const Word* next = weights.kernel(c, i);
        for (int v = 0; v < window.kernel[0]; ++v) {
          const int dy = v * window.dilation[0] - window.pads[0];
          for (int u = 0; u < window.kernel[1]; ++u)
            emit({input, dy, u * window.dilation[1] - window.pads[1]}, *next++);
        }
      }
    };
    const Value* residual = at.inputs.size() > 1 ? &at.inputs[1] : nullptr;
    if (residual != nullptr && residual->channels() != at.channels) {
      return at.layer.error("its residual has ", residual->channels(), " channels, not ",
                            at.channels);
    }
    if (weights.fan == 1 && weights.outputs == 1 && DepthwiseStep::suits(at.inputs[0], window))
      return DepthwiseStep::add(at, window, weights.words, residual);
    return at.linear(at.inputs[0], op, residual);
  }
};

}  // namespace pelnet::detail::operators

// Transposed convolution. Its pads crop the output, and a negative one extends it.
#pragma once

#include "pelnet/engine/operators/conv.hpp"

namespace pelnet::detail::operators {

struct ConvTranspose : Operator {
  static constexpr const char* name = "conv_transpose";
  static constexpr bool takes_activation = true;

  /// Along each axis, an output reads its last input with the kernel's entry `phase`. It reads the
  /// input that lies `back` places before that one with the entry back * stride + phase.
  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::transposed));
    PELNET_TRY_VALUE(weights, ConvWeights::read(at, window));
    const int last_dy = window.reach.axes[y_axis].high;
    const int last_dx = window.reach.axes[x_axis].high;
    Linear op = weights.outline(window);
    op.weights = [&](int c, int phase_y, int phase_x, const Linear::AddWeight& add_weight) {
      const int rows = ceil_div(window.kernel[y_axis] - phase_y, window.stride[y_axis]);
      const int columns = ceil_div(window.kernel[x_axis] - phase_x, window.stride[x_axis]);
      for (int i = 0; i < weights.group_inputs; ++i) {
        const int input = weights.input(c, i);
        const TensorValues kernel = weights.kernel(c, i);
        // The farthest input comes first, since the packer is quickest with rising offsets.
        for (int back_y = rows - 1; back_y >= 0; --back_y) {
          for (int back_x = columns - 1; back_x >= 0; --back_x) {
            const int ky = back_y * window.stride[y_axis] + phase_y;
            const int kx = back_x * window.stride[x_axis] + phase_x;
            const Word weight = kernel[ky * window.kernel[x_axis] + kx];
            add_weight({input, last_dy - back_y, last_dx - back_x}, weight);
          }
        }
      }
    };
    return at.linear(at.inputs[0], op);
  }
};

}  // namespace pelnet::detail::operators

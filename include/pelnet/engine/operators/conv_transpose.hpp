// Transposed convolution. Its pads crop; a negative one extends.
#pragma once

#include "pelnet/engine/operators/conv.hpp"

namespace pelnet::detail::operators {

struct ConvTranspose : Operator {
  static constexpr const char* name = "conv_transpose";
  static constexpr bool takes_activation = true;

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::transposed));
    Linear op;
    PELNET_TRY_VALUE(weights, ConvWeights::read(at, window, op));
    // The input `back` places before the last reaches an output with tap back * stride + phase.
    op.weights = [&](int c, int py, int px, const Linear::Emit& emit) {
      const int down = window.stride[0], across = window.stride[1];
      const int rows = ceil_div(window.kernel[0] - py, down),
                columns = ceil_div(window.kernel[1] - px, across);
      for (int i = 0; i < weights.fan; ++i) {
        const int input = weights.input(c, i);
        // Farthest first, since rising offsets are the packer's quick order.
        for (int back_y = rows - 1; back_y >= 0; --back_y) {
          const Word* const row = weights.kernel(c, i) + (back_y * down + py) * window.kernel[1];
          for (int back_x = columns - 1; back_x >= 0; --back_x) {
            emit({input, op.reach.axes[0].high - back_y, op.reach.axes[1].high - back_x},
                 row[back_x * across + px]);
          }
        }
      }
    };
    return at.linear(at.inputs[0], op);
  }
};

}  // namespace pelnet::detail::operators

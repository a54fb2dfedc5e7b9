// Average pooling, as a convolution with fixed weights. Padding counts towards the average.
#pragma once

#include "pelnet/engine/compile/window.hpp"

namespace pelnet::detail::operators {

struct AveragePool : Operator {
  static constexpr const char* name = "average_pool";
  static constexpr bool takes_activation = true;
  /// Each sample becomes a tap, and the file has no weight that pays for it in the memory budget.
  static constexpr int max_area = 256;

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::plain));
    if (window.area() > max_area || window.dilation[y_axis] > 1 || window.dilation[x_axis] > 1)
      return at.layer.error("it may pool at most ", max_area, " adjacent samples");
    const Word weight = at.fraction(1, window.area());
    Linear op;
    op.channels = at.inputs[0].channels();
    op.reach = window.reach;
    op.channelwise = true;
    op.weights = [&](int c, int /*phase_y*/, int /*phase_x*/, const Linear::AddWeight& add_weight) {
      for (int ky = 0; ky < window.kernel[y_axis]; ++ky) {
        for (int kx = 0; kx < window.kernel[x_axis]; ++kx)
          add_weight({c, window.offset(y_axis, ky), window.offset(x_axis, kx)}, weight);
      }
    };
    return at.linear(at.inputs[0], op);
  }
};

}  // namespace pelnet::detail::operators

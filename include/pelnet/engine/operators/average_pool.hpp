// Average pooling, in which padding counts.
#pragma once

#include "pelnet/engine/window.hpp"

namespace pelnet::detail::operators {

struct AveragePool : Operator {
  static constexpr const char* name = "average_pool";
  static constexpr bool takes_activation = true;
  static constexpr int max_area =
      256;  ///< each sample is a tap, with no weight in the file to pay for it

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::plain));
    const int area = window.area(), columns = window.kernel[1];
    if (area > max_area || window.dilation[0] * window.dilation[1] > 1)
      return at.layer.error("it may pool at most ", max_area, " adjacent samples");
    Linear op;
    op.channels = at.inputs[0].channels();
    op.reach = window.reach;
    op.channelwise = true;
    op.weights = [&](int c, int, int, const Linear::Emit& emit) {
      for (int i = 0; i < area; ++i)
        emit({c, i / columns - window.pads[0], i % columns - window.pads[1]}, at.fraction(1, area));
    };
    return at.linear(at.inputs[0], op);
  }
};

}  // namespace pelnet::detail::operators

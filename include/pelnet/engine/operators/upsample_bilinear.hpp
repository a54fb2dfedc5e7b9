// Bilinear upsampling. Sample centres align, as with PyTorch's align_corners=False.
#pragma once

#include "pelnet/engine/lowering.hpp"

namespace pelnet::detail::operators {

struct UpsampleBilinear : Operator {
  static constexpr const char* name = "upsample_bilinear";
  static constexpr bool takes_activation = true;
  static constexpr int largest_factor = 4;  ///< beyond it the whole weights would not fit bytes

  /// The weight, out of 2 * factor, of the input `offset` away. In those units a phase's centre
  /// lies 2 * phase + 1 - factor from its own input's.
  static int share(int factor, int phase, int offset) {
    return std::max(2 * factor - std::abs(2 * phase + 1 - factor - 2 * factor * offset), 0);
  }

  static Result<Value> lower(Lowering& at) {
    int factor = 0;
    PELNET_TRY(at.layer.read("factor", 2, largest_factor, &factor));
    Linear op;
    op.channels = at.inputs[0].channels();
    op.reach.axes[0] = op.reach.axes[1] = Axis::upsampling(factor, 1);
    op.channelwise = op.reach.edge_padding = true;
    op.weights = [&](int c, int py, int px, const Linear::Emit& emit) {
      for (const int dy : {-1, 0, 1}) {
        for (const int dx : {-1, 0, 1}) {
          emit({c, dy, dx},
               at.fraction(share(factor, py, dy) * share(factor, px, dx), 4 * factor * factor));
        }
      }
    };
    return at.linear(at.inputs[0], op);
  }
};

}  // namespace pelnet::detail::operators

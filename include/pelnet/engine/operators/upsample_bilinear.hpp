// Bilinear upsampling, as a convolution with fixed weights. The centres of the samples align, as
// with PyTorch's align_corners=False.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail::operators {

struct UpsampleBilinear : Operator {
  static constexpr const char* name = "upsample_bilinear";
  static constexpr bool takes_activation = true;
  /// With a greater factor, the integer weights would not fit bytes.
  static constexpr int largest_factor = 4;

  /// Returns the weight along one axis of the input that is `offset` away from the origin. Weights
  /// and distances count in units of 1 / (2 * factor).
  static int triangle_weight(int factor, int phase, int offset) {
    const int one = 2 * factor;
    const int output_centre = 2 * phase + 1 - factor;
    return std::max(one - std::abs(output_centre - offset * one), 0);
  }

  static Result<Value> lower(Lowering& at) {
    int factor = 0;
    PELNET_TRY(at.layer.read("factor", 2, largest_factor, &factor));
    const Axis up = Axis::upsampling(factor, /*radius=*/1);
    Linear op;
    op.channels = at.inputs[0].channels();
    op.reach = {{up, up}, Padding::edge};
    op.channelwise = true;
    op.weights = [&](int c, int phase_y, int phase_x, const Linear::AddWeight& add_weight) {
      for (const int dy : {-1, 0, 1}) {
        for (const int dx : {-1, 0, 1}) {
          const int weight =
              triangle_weight(factor, phase_y, dy) * triangle_weight(factor, phase_x, dx);
          add_weight({c, dy, dx}, at.fraction(weight, 4 * factor * factor));
        }
      }
    };
    return at.linear(at.inputs[0], op);
  }
};

}  // namespace pelnet::detail::operators

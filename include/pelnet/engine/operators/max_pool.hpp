// Max pooling: each output is the greatest sample in a window.
#pragma once

#include "pelnet/engine/compile/window.hpp"
#include "pelnet/kernels/pointwise.hpp"

namespace pelnet::detail::operators {

struct MaxPool : Operator {
  static constexpr const char* name = "max_pool";

  /// It computes every column, whatever the horizontal stride.
  class RowStep final : public Step {
   public:
    RowStep(const LayerWindow& window, int channels) : window_(window), channels_(channels) {}

    /// Each comparison loads and stores a vector, which takes as long as several multiply-adds.
    std::size_t operations() const override {
      constexpr std::size_t per_comparison = 4;
      return per_comparison * static_cast<std::size_t>(window_.area() * channels_);
    }

    void compute(const StepCall& call) const override {
      const auto maximum = table_at<PointwiseKernels>(call.level).maximum;
      const WordRow& out = call.out;
      for (int ky = 0; ky < window_.kernel[y_axis]; ++ky) {
        const WordRow in = call.input(call.node.inputs[0], window_.offset(y_axis, ky));
        for (int kx = 0; kx < window_.kernel[x_axis]; ++kx) {
          const bool is_first_tap = ky == 0 && kx == 0;
          for (int p = 0; p < call.node.planes; ++p) {
            const Word* const tap = in.plane(p) + kx * window_.dilation[x_axis];
            const Word* const so_far = is_first_tap ? tap : out.plane(p);
            maximum(call.node.format.type, tap, so_far, out.count, out.plane(p));
          }
        }
      }
    }

   private:
    LayerWindow window_;
    int channels_;
  };

  /// Vectors need neighbouring columns. So one node pools at every column, and a gather then takes
  /// those that the stride selects.
  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::plain));
    Reach every_column = window.reach;
    every_column.axes[x_axis] = Axis::window(window.reach.axes[x_axis].extent(), /*stride=*/1,
                                             window.pad_before(x_axis), window.pad_after(x_axis));
    const Value in = contiguous(at.builder, at.inputs[0]);
    Node node =
        node_reading(in, every_column, std::make_shared<const RowStep>(window, in.channels()));
    Value pooled = at.builder.add(std::move(node), in.format, in.channels());
    if (window.stride[x_axis] == 1) return pooled;
    Reach strided;
    strided.axes[x_axis] = Axis::window(/*extent=*/1, window.stride[x_axis]);
    return gather_origins(at.builder, pooled, strided);
  }
};

}  // namespace pelnet::detail::operators

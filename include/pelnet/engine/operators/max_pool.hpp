// The greatest sample in a window.
#pragma once

#include "pelnet/engine/window.hpp"
#include "pelnet/kernels/pointwise.hpp"

namespace pelnet::detail::operators {

struct MaxPool : Operator {
  static constexpr const char* name = "max_pool";

  class RowStep final : public Step {
   public:
    explicit RowStep(const LayerWindow& window) : window_(window) {}

    void compute(const StepCall& call) const override {
      const auto maximum = table_at<PointwiseKernels>(call.level).maximum;
      const WordRow& out = call.out;
      for (int v = 0; v < window_.kernel[0]; ++v) {
        const WordRow in =
            call.input(call.node.inputs[0], v * window_.dilation[0] - window_.pads[0]);
        for (int u = 0; u < window_.kernel[1]; ++u) {
          for (int p = 0; p < call.node.planes; ++p) {
            const Word* const from = in.plane(p) + u * window_.dilation[1];
            maximum(call.node.format.type, from, u + v == 0 ? from : out.plane(p), out.count,
                    out.plane(p));
          }
        }
      }
    }

   private:
    LayerWindow window_;
  };

  /// Vectors want neighbouring columns, so every one is computed, and a stride then picks some.
  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(window, read_window(at.layer, WindowKind::plain));
    Reach dense = window.reach, picking;
    dense.axes[1] = Axis::window(dense.axes[1].extent(), 1, window.pads[1], window.pads[3]);
    picking.axes[1] = Axis::window(1, window.stride[1]);
    const Value in = contiguous(at.builder, at.inputs[0]);
    Node node = Builder::reader(in, dense, std::make_shared<const RowStep>(window));
    Value all = at.builder.add(std::move(node), in.format, in.channels());
    if (window.stride[1] == 1) return all;
    return gather(at.builder, all, in.channels(), picking,
                  [](int c, int, int) { return Source{c}; });
  }
};

}  // namespace pelnet::detail::operators

// A convolution with one group for each channel, on its own kernel.
#pragma once

#include "pelnet/engine/convolve_step.hpp"
#include "pelnet/engine/gather.hpp"
#include "pelnet/engine/window.hpp"
#include "pelnet/kernels/depthwise.hpp"

namespace pelnet::detail {

class DepthwiseStep final : public Step {
 public:
  static bool suits(const Value& in, const LayerWindow& window) {
    return in.format.type != Sample::u8 && in.channels() % depthwise_group == 0 &&
           window.stride[1] == 1 && is_contiguous(in);
  }

  /// `weights` are [channel][row][column]. `residual` may be null.
  static Result<Value> add(Lowering& at, const LayerWindow& window, const Word* weights,
                           const Value* residual) {
    const Value& in = at.inputs[0];
    const int area = window.area();
    PELNET_TRY_VALUE(finish, read_finish(at.model, at.layer, at.channels, Bias::required,
                                         residual != nullptr ? &residual->format : nullptr));
    // The packer checks the sums and sets up the groups; only the weights go in another order.
    ConvPacker packer(at.layer, in.format, finish);
    std::vector<Word> ordered;
    for (int first = 0; first < at.channels; first += depthwise_group) {
      for (int i = 0; i < area * depthwise_group; ++i) {
        const int tap = i / depthwise_group, c = i % depthwise_group;
        const Word weight = weights[(first + c) * area + tap];
        packer.add(c, 0, first + c, 0, tap, weight);
        ordered.push_back(at.real()    ? weight
                          : c % 2 == 0 ? word_of(weight, 0)
                                       : word_of(0, weight));
      }
      PELNET_TRY(packer.close(depthwise_group, first, depthwise_group));
    }
    at.builder.spend(packer.words());
    PackedConv conv = packer.take();
    conv.taps = {};
    conv.weights = std::move(ordered);
    Node node = Builder::reader(in, window.reach, std::make_shared<DepthwiseStep>(conv, window));
    node.residual = residual != nullptr ? contiguous(at.builder, *residual)[0].node : -1;
    node.multiplies = node.saturates = true;
    return at.builder.add(std::move(node), finish.output, at.channels);
  }

  DepthwiseStep(PackedConv conv, const LayerWindow& window)
      : conv_(std::move(conv)), window_(window) {}

  std::size_t scratch_bytes() const override {
    return static_cast<std::size_t>(window_.area()) * sizeof(DepthwiseTap);
  }

  void compute(const StepCall& call) const override {
    auto* const taps = reinterpret_cast<DepthwiseTap*>(call.scratch);
    DepthwiseTap* next = taps;
    for (int v = 0; v < window_.kernel[0]; ++v) {
      const WordRow in = call.input(call.node.inputs[0], v * window_.dilation[0] - window_.pads[0]);
      for (int u = 0; u < window_.kernel[1]; ++u)
        *next++ = {in.words + u * window_.dilation[1], in.stride};
    }
    table_at<DepthwiseKernels>(call.level).convolve(row_of(conv_, call), taps, window_.area());
  }

 private:
  PackedConv conv_;
  LayerWindow window_;
};

}  // namespace pelnet::detail

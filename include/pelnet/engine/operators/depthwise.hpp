// A convolution with one group for each channel. It has too few taps to pay for an indirection
// buffer with an entry for every plane, so it has a kernel of its own.
#pragma once

#include "pelnet/engine/compile/window.hpp"
#include "pelnet/kernels/depthwise.hpp"

namespace pelnet::detail::operators {

class DepthwiseStep final : public Step {
 public:
  DepthwiseStep(PackedConv conv, const LayerWindow& window)
      : conv_(std::move(conv)), window_(window) {}

  std::size_t scratch_bytes() const override {
    return static_cast<std::size_t>(window_.area()) * sizeof(DepthwiseTap);
  }

  std::size_t operations() const override { return conv_.weights.size(); }

  void compute(const StepCall& call) const override {
    auto* const taps = reinterpret_cast<DepthwiseTap*>(call.scratch);
    DepthwiseTap* next = taps;
    for (int ky = 0; ky < window_.kernel[y_axis]; ++ky) {
      const WordRow in = call.input(call.node.inputs[0], window_.offset(y_axis, ky));
      for (int kx = 0; kx < window_.kernel[x_axis]; ++kx)
        *next++ = {in.words + kx * window_.dilation[x_axis], in.stride};
    }
    const ConvRow row = conv_row_for(conv_, call);
    table_at<DepthwiseKernels>(call.level).convolve(row, taps, window_.area());
  }

 private:
  PackedConv conv_;
  LayerWindow window_;
};

/// Any other depthwise layer runs on the general kernel.
inline bool depthwise_kernel_suits(const Value& in, const LayerWindow& window) {
  return in.format.type != Sample::u8 && in.channels() % depthwise_group == 0 &&
         window.stride[x_axis] == 1 && in.is_contiguous();
}

/// An integer weight goes into the half of its word where its channel's samples lie.
inline Word depthwise_weight(Sample type, int channel, Word weight) {
  if (type == Sample::f32) return weight;
  return channel % 2 == 0 ? word_of(weight, 0) : word_of(0, weight);
}

/// `weights` are [channel][row][column]. `residual` may be null.
inline Result<Value> add_depthwise(Lowering& at, const LayerWindow& window, TensorValues weights,
                                   const Value* residual) {
  const Value& in = at.inputs[0];
  const int area = window.area();
  PELNET_TRY_VALUE(epilogue, at.epilogue(at.channels, Bias::required, residual));
  // The packer proves that nothing overflows and sets up the groups. Only its weights are replaced.
  ConvPacker packer(at.layer, in.format, epilogue);
  std::vector<Word> reordered;
  reordered.reserve(static_cast<std::size_t>(at.channels * area));
  for (int first = 0; first < at.channels; first += depthwise_group) {
    for (int tap = 0; tap < area; ++tap) {
      for (int c = 0; c < depthwise_group; ++c) {
        const Word weight = weights[(first + c) * area + tap];
        packer.add(c, /*node=*/0, first + c, /*dy=*/0, /*dx=*/tap, weight);
        reordered.push_back(depthwise_weight(in.format.type, c, weight));
      }
    }
    PELNET_TRY(packer.close_group(depthwise_group, first, depthwise_group));
  }
  at.builder.budget().spend(packer.words());
  PackedConv conv = packer.take();
  conv.taps = std::vector<Tap>();
  conv.weights = std::move(reordered);

  Node node =
      node_reading(in, window.reach, std::make_shared<DepthwiseStep>(std::move(conv), window));
  if (residual != nullptr) node.residual = contiguous(at.builder, *residual).node();
  node.multiplies = true;
  node.saturates = true;
  return at.builder.add(std::move(node), epilogue.output, at.channels);
}

}  // namespace pelnet::detail::operators

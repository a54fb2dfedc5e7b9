// Softmax, layer normalisation and reductions over the channels of each position.
#pragma once

#include "pelnet/engine/lines.hpp"
#include "pelnet/engine/lowering.hpp"
#include "pelnet/kernels/ports.hpp"

namespace pelnet::detail::operators {

template <class Op>
struct AcrossChannels : Operator {
  class RowStep final : public Step {
   public:
    RowStep(Op op, int channels) : op_(std::move(op)), channels_(channels) {}

    /// A last word's spare half has a row too.
    std::size_t scratch_bytes() const override {
      return static_cast<std::size_t>(channels_ + 1) * sizeof(LineRow);
    }

    void compute(const StepCall& call) const override {
      const PortKernels& ports = table_at<PortKernels>(call.level);
      const Sample type = call.node.format.type;
      const int each = samples_in_word(type);
      const WordRow in = call.input(call.node.inputs[0]);
      auto* const rows = reinterpret_cast<LineRow*>(call.scratch);
      std::fill_n(rows[channels_], max_lanes, 0);
      for (int x = 0; x < call.out.count; x += max_lanes) {
        for (int c = 0; c < channels_; ++c)
          ports.unpack(in.plane(c / each) + x, type, c % each, max_lanes, rows[c]);
        op_(table_at<LineKernels>(call.level), rows, channels_);
        for (int p = 0; p < call.node.planes; ++p)
          ports.pack(rows[p * each], max_lanes, type, max_lanes, call.out.plane(p) + x);
      }
    }

   private:
    Op op_;
    int channels_;
  };

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY(at.require_wide());
    PELNET_TRY_VALUE(op, Op::read(at));
    const Value in = contiguous(at.builder, at.inputs[0]);
    Node node =
        Builder::reader(in, {}, std::make_shared<const RowStep>(std::move(op), in.channels()));
    node.saturates = true;
    return at.builder.add(std::move(node), at.format, Op::reduces ? 1 : in.channels());
  }
};

struct Softmax : AcrossChannels<Softmaxing> {
  static constexpr const char* name = "softmax";
};

struct LayerNorm : AcrossChannels<Normalising> {
  static constexpr const char* name = "layer_norm";
};

struct Reduce : AcrossChannels<Reducing> {
  static constexpr const char* name = "reduce";
};

}  // namespace pelnet::detail::operators

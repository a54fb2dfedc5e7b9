// Softmax, layer normalisation and reductions over the channels of each position.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"
#include "pelnet/engine/operators/shared/lines.hpp"
#include "pelnet/kernels/ports.hpp"

namespace pelnet::detail::operators {

template <class Operation>
struct AcrossChannels : Operator {
  /// For `max_lanes` positions at a time, it unpacks each channel into a LineRow of the scratch,
  /// runs the operation there, and packs the results.
  class RowStep final : public Step {
   public:
    RowStep(Operation operation, int channels)
        : operation_(std::move(operation)), channels_(channels) {}

    /// With an odd number of 16-bit channels, the spare half of the last word needs a row too.
    std::size_t scratch_bytes() const override {
      return static_cast<std::size_t>(channels_ + 1) * sizeof(LineRow);
    }

    void compute(const StepCall& call) const override {
      const PortKernels& ports = table_at<PortKernels>(call.level);
      const LineKernels& lines = table_at<LineKernels>(call.level);
      const Sample type = call.node.format.type;
      const int per_word = samples_in_word(type);
      const WordRow in = call.input(call.node.inputs[0]);
      auto* const rows = reinterpret_cast<LineRow*>(call.scratch);
      std::fill_n(rows[channels_], max_lanes, 0);
      for (int x = 0; x < call.out.count; x += max_lanes) {
        for (int c = 0; c < channels_; ++c)
          ports.unpack(in.plane(c / per_word) + x, type, c % per_word, max_lanes, rows[c]);
        operation_(lines, rows, channels_);
        for (int p = 0; p < call.node.planes; ++p)
          ports.pack(rows[p * per_word], max_lanes, type, max_lanes, call.out.plane(p) + x);
      }
    }

   private:
    Operation operation_;
    int channels_;
  };

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY(at.refuse_bytes());
    PELNET_TRY_VALUE(operation, Operation::read(at));
    const Value in = contiguous(at.builder, at.inputs[0]);
    const auto step = std::make_shared<const RowStep>(std::move(operation), in.channels());
    Node node = node_reading(in, Reach(), step);
    node.saturates = true;
    return at.builder.add(std::move(node), at.format, Operation::reduces ? 1 : in.channels());
  }
};

struct Softmax : AcrossChannels<SoftmaxOperation> {
  static constexpr const char* name = "softmax";
};

struct LayerNorm : AcrossChannels<LayerNormOperation> {
  static constexpr const char* name = "layer_norm";
};

struct Reduce : AcrossChannels<ReduceOperation> {
  static constexpr const char* name = "reduce";
};

}  // namespace pelnet::detail::operators

// Generalised divisive normalisation (GDN), and its inverse. kernels/gdn.hpp has the formulas.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"
#include "pelnet/kernels/gdn.hpp"

namespace pelnet::detail::operators {

struct Gdn : Operator {
  static constexpr const char* name = "gdn";
  using Kernels = GdnKernels;

  class RowStep final : public Step {
   public:
    RowStep(int channels, GdnDirection direction, std::vector<Word> weights)
        : channels_(channels), direction_(direction), weights_(std::move(weights)) {}

    /// The scratch is GdnRow::squares.
    std::size_t scratch_bytes() const override {
      return static_cast<std::size_t>(channels_) * 2 * max_lanes * sizeof(Word);
    }

    std::size_t operations() const override { return weights_.size(); }

    void compute(const StepCall& call) const override {
      const WordRow in = call.input(call.node.inputs[0]);
      GdnRow row;
      row.channels = channels_;
      row.direction = direction_;
      row.weights = weights_.data();
      row.in = in.words;
      row.in_stride = in.stride;
      row.out = call.out.words;
      row.out_stride = call.out.stride;
      row.width = call.out.count;
      row.squares = reinterpret_cast<Word*>(call.scratch);
      const Kernels& kernels = kernels_of<Gdn>(call.level);
      const auto kernel = call.node.format.type == Sample::f32 ? kernels.floats : kernels.integers;
      kernel(row);
    }

   private:
    int channels_;
    GdnDirection direction_;
    std::vector<Word> weights_;
  };

  static Result<Value> lower(Lowering& at) { return add(at, GdnDirection::forward); }

  static Result<Value> add(Lowering& at, GdnDirection direction) {
    const Value& in = at.inputs[0];
    const int channels = in.channels();
    if (in.format.type == Sample::u8 || channels > max_gdn_channels)
      return at.layer.error("it takes up to ", max_gdn_channels, " channels of i16 or f32");
    PELNET_TRY_VALUE(weights, read_weights(at, channels));
    at.macs = 1.0 * channels * channels;
    const auto step = std::make_shared<const RowStep>(channels, direction, std::move(weights));
    Node node = node_reading(contiguous(at.builder, in), Reach(), step);
    node.multiplies = true;
    node.saturates = true;
    return at.builder.add(std::move(node), in.format, channels);
  }

  static Result<std::vector<Word>> read_weights(const Lowering& at, int channels) {
    PELNET_TRY_VALUE(betas, at.tensor("beta", Dtype::i32, {channels}));
    PELNET_TRY_VALUE(gammas, at.tensor("gamma", Dtype::i16, {channels, channels}));
    std::optional<TensorValues> exponents;
    if (!at.is_float()) {
      PELNET_TRY_VALUE(given, at.tensor("exponent", Dtype::i32, {channels}));
      exponents = given;
    }
    const auto beta = [&](int i) { return betas[i]; };
    const auto exponent = [&](int i) { return exponents ? (*exponents)[i] : 0; };
    const auto gamma = [&](int i, int j) { return gammas[i * channels + j]; };
    std::vector<Word> weights(gdn_weight_words(channels, at.is_float()));
    const Status packed = pack_gdn(channels, at.is_float(), beta, exponent, gamma, weights.data());
    if (!packed) return at.layer.error(packed.message());
    return weights;
  }
};

struct InverseGdn : Operator {
  static constexpr const char* name = "inverse_gdn";

  static Result<Value> lower(Lowering& at) { return Gdn::add(at, GdnDirection::inverse); }
};

}  // namespace pelnet::detail::operators

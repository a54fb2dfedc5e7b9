// Generalised divisive normalisation, and its inverse.
#pragma once

#include "pelnet/engine/lowering.hpp"
#include "pelnet/kernels/gdn.hpp"

namespace pelnet::detail::operators {

struct Gdn : Operator {
  static constexpr const char* name = "gdn";
  using Kernels = GdnKernels;

  class RowStep final : public Step {
   public:
    RowStep(int channels, bool inverse, std::vector<Word> weights)
        : channels_(channels), inverse_(inverse), weights_(std::move(weights)) {}

    std::size_t scratch_bytes() const override {
      return static_cast<std::size_t>(channels_) * 2 * max_lanes * sizeof(Word);
    }

    void compute(const StepCall& call) const override {
      const Kernels& kernels = kernels_of<Gdn>(call.level);
      const WordRow in = call.input(call.node.inputs[0]), &out = call.out;
      (call.node.format.type == Sample::f32 ? kernels.real : kernels.fixed)(
          {channels_, inverse_, weights_.data(), in.words, in.stride, out.words, out.stride,
           out.count, reinterpret_cast<Word*>(call.scratch)});
    }

   private:
    int channels_;
    bool inverse_;
    std::vector<Word> weights_;
  };

  static Result<Value> lower(Lowering& at) { return normalise(at, false); }

  static Result<Value> normalise(Lowering& at, bool inverse) {
    const Value& in = at.inputs[0];
    const int n = in.channels();
    const bool real = at.real();
    if (in.format.type == Sample::u8 || n > max_gdn_channels)
      return at.layer.error("it takes up to ", max_gdn_channels, " channels of i16 or f32");
    PELNET_TRY_VALUE(beta, at.tensor("beta", Dtype::i32, {n}));
    PELNET_TRY_VALUE(gamma, at.tensor("gamma", Dtype::i16, {n, n}));
    PELNET_TRY_VALUE(exponent,
                     real ? Result<const Word*>(nullptr) : at.tensor("exponent", Dtype::i32, {n}));
    std::vector<Word> weights(gdn_weight_words(n, real));
    const Status packed = pack_gdn(
        n, real, [&](int i) { return beta[i]; }, [&](int i) { return real ? 0 : exponent[i]; },
        [&](int i, int j) { return gamma[i * n + j]; }, weights.data());
    if (!packed) return at.layer.error(packed.message());
    at.macs = 1.0 * n * n;
    Node node = Builder::reader(contiguous(at.builder, in), {},
                                std::make_shared<const RowStep>(n, inverse, std::move(weights)));
    node.multiplies = node.saturates = true;
    return at.builder.add(std::move(node), in.format, n);
  }
};

struct InverseGdn : Operator {
  static constexpr const char* name = "inverse_gdn";

  static Result<Value> lower(Lowering& at) { return Gdn::normalise(at, true); }
};

}  // namespace pelnet::detail::operators

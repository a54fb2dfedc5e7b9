// Runs a chain of 1x1 layers on one vector, for a host that asks once a symbol.
#pragma once

#include "pelnet/core/scratch.hpp"
#include "pelnet/engine/dense.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet {

/// Gives the integers that `Network` would for one position, without its set-up on each call.
/// It is immutable, so any number of threads may share one.
class Perceptron {
 public:
  /// Takes the layers from an input to the one named `last`. They must be 1x1 convolutions in 16
  /// bits, with ReLU or no activation.
  PELNET_COLD static Result<Perceptron> create(const Model& model, const std::string& last) {
    return detail::allocating([&]() -> Result<Perceptron> {
      PELNET_TRY_VALUE(chain, chain_to(model.data(), last));
      Perceptron made;
      auto layers = std::make_shared<std::vector<detail::Dense>>();
      PELNET_TRY(chain[0]->read("channels", 1, detail::max_channels, &made.inputs_));
      made.outputs_ = made.inputs_;
      made.widest_ = made.inputs_;
      for (std::size_t i = 1; i < chain.size(); ++i) {
        int channels = 0;
        PELNET_TRY(chain[i]->read("channels", 1, detail::max_channels, &channels));
        PELNET_TRY_VALUE(layer,
                         detail::Dense::pack(model.data(), *chain[i], channels, made.outputs_));
        layers->push_back(std::move(layer));
        made.outputs_ = channels;
        made.widest_ = std::max(made.widest_, channels);
      }
      made.layers_ = std::move(layers);
      return made;
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<Perceptron> create(const Result<Model>& model, const std::string& last) {
    return model ? create(*model, last) : model.status();
  }

  int input_channels() const { return inputs_; }
  int output_channels() const { return outputs_; }
  std::size_t scratch_size() const {
    detail::Arena arena;
    lay_out(arena);
    return arena.size();
  }

  /// `in` and `out` have one value for each channel, and may overlap. It always runs on
  /// the calling thread.
  Status run(const std::int16_t* in, std::int16_t* out, Scratch scratch,
             const Context& context = {}) const {
    using namespace detail;
    if (in == nullptr || out == nullptr)
      return Status(Error::invalid_argument, "the input or the output is null");
    PELNET_TRY(check_scratch(scratch, scratch_size()));
    PELNET_TRY_VALUE(kernels, find_kernels<DenseKernels>(context));
    Arena arena(scratch);
    auto [from, to] = lay_out(arena);
    // An odd number of inputs leaves half of the last word, which must be zero.
    from[(inputs_ - 1) / 2] = 0;
    std::memcpy(from, in, static_cast<std::size_t>(inputs_) * sizeof *in);
    for (const Dense& layer : *layers_) {
      kernels->dense(layer.view(), from, 0, layer.panels(), to);
      std::swap(from, to);
    }
    std::memcpy(out, from, static_cast<std::size_t>(outputs_) * sizeof *out);
    return {};
  }

 private:
  Perceptron() = default;

  /// Walks back from the layer named `wanted`. Returns the input, and then the convolutions in
  /// order.
  static Result<std::vector<const detail::Layer*>> chain_to(const detail::ModelData& model,
                                                            std::string wanted) {
    std::vector<const detail::Layer*> chain;
    for (auto layer = model.layers.rbegin(); layer != model.layers.rend(); ++layer) {
      if (layer->name != wanted) continue;
      const std::string op = layer->text("op");
      // An output layer only gives its input another name.
      if (op != "output") {
        if (layer->text("type") != "i16") return layer->error("its type must be i16");
        chain.insert(chain.begin(), &*layer);
      }
      if (op == "input") return chain;
      if ((op != "conv" && op != "output") || layer->inputs.size() != 1)
        return layer->error("a perceptron has only convolutions of one input");
      int pads[4] = {};
      PELNET_TRY(layer->read("pads", 0, 0, pads, 4));
      wanted = layer->inputs[0];
    }
    return Status(Error::bad_model, "layer '", wanted, "' is missing");
  }

  /// Takes two vectors, which serve as each layer's input and output in turn.
  std::pair<detail::Word*, detail::Word*> lay_out(detail::Arena& arena) const {
    const auto words = static_cast<std::size_t>(detail::round_up(widest_, detail::dense_panel) / 2);
    detail::Word* const first = arena.take<detail::Word>(words);
    return {first, arena.take<detail::Word>(words)};
  }

  std::shared_ptr<const std::vector<detail::Dense>> layers_;
  int inputs_ = 0;
  int outputs_ = 0;
  int widest_ = 0;  ///< The most channels of any layer.
};

}  // namespace pelnet

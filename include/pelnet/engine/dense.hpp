// Packs 16-bit layers for callers that have one row, or one position, and no use for the executor.
#pragma once

#include "pelnet/engine/compile/packing.hpp"
#include "pelnet/kernels/dense.hpp"

namespace pelnet::detail {

/// The tensors and keys of a 16-bit layer whose kernel is one row.
struct RowLayer {
  static constexpr Format format{Sample::i16};

  TensorValues weights;  ///< They are [output][input][column].
  EpilogueParameters epilogue;

  /// `residual` is the format of the layer's residual input, or null if it has none.
  PELNET_COLD static Result<RowLayer> read(const ModelData& model, const Layer& layer, int outputs,
                                           int inputs, int kernel_width, const Format* residual) {
    PELNET_TRY_VALUE(weights,
                     model.tensor(layer, "weight", Dtype::i16, {outputs, inputs, 1, kernel_width}));
    PELNET_TRY_VALUE(epilogue, read_epilogue(model, layer, outputs, Bias::required, residual));
    if (epilogue.output != format) return layer.error("its type must be i16");
    return RowLayer{weights, std::move(epilogue)};
  }
};

/// Packs a 16-bit layer whose kernel is one row of `kernel_width` samples, centred on the output.
/// Its taps are (plane, dx) of its only input.
inline Result<PackedConv> pack_row_layer(const ModelData& model, const std::string& name,
                                         int outputs, int inputs, int kernel_width = 1,
                                         bool has_residual = false) {
  PELNET_TRY_VALUE(layer, model.layer(name));
  const Format* const residual = has_residual ? &RowLayer::format : nullptr;
  PELNET_TRY_VALUE(row, RowLayer::read(model, *layer, outputs, inputs, kernel_width, residual));

  ConvPacker packer(*layer, RowLayer::format, row.epilogue);
  const int weights_per_output = inputs * kernel_width;
  packer.reserve(static_cast<std::size_t>(outputs * weights_per_output));
  for (int first = 0; first < outputs; first += max_group_channels) {
    const int used = std::min(outputs - first, max_group_channels);
    for (int i = 0; i < weights_per_output; ++i) {
      const int input = i / kernel_width;
      const int dx = i % kernel_width - kernel_width / 2;
      for (int c = 0; c < used; ++c)
        packer.add(c, /*node=*/0, input, /*dy=*/0, dx,
                   row.weights[(first + c) * weights_per_output + i]);
    }
    PELNET_TRY(packer.close_group(round_up(used, epilogue_channels), first, used));
  }
  return packer.take();
}

/// A fully connected layer, packed for the kernel that multiplies one vector. It may be copied.
class Dense {
 public:
  PELNET_COLD static Result<Dense> pack(const ModelData& model, const Layer& layer, int outputs,
                                        int inputs) {
    PELNET_TRY_VALUE(row, RowLayer::read(model, layer, outputs, inputs, /*kernel_width=*/1,
                                         /*residual=*/nullptr));
    const std::string activation = layer.text("activation", "none");
    if (activation != "none" && activation != "relu")
      return layer.error("its activation must be relu or none");
    Dense dense;
    dense.padded_outputs_ = round_up(outputs, narrow_dense_panel);
    dense.settings_.wide_panels = dense.padded_outputs_ / dense_panel;
    dense.settings_.input_words = ceil_div(inputs, 2);
    dense.settings_.pre_shift = row.epilogue.pre_shift;
    dense.settings_.shift = row.epilogue.shift;
    dense.settings_.least_sum = activation == "relu" ? 0 : INT32_MIN;
    const int words = dense.padded_outputs_ * (2 + dense.settings_.input_words);
    dense.lines_.resize(static_cast<std::size_t>(words / line_words));
    for (int output = 0; output < outputs; ++output) {
      if (!cannot_overflow(row, output, inputs))
        return layer.error("channel ", output, " could overflow 32 bits");
      dense.copy_output(row, output, inputs);
    }
    return dense;
  }

  /// Returns the kernel's arguments, which point into this object.
  DenseLayer view() const {
    DenseLayer layer = settings_;
    layer.bias = lines_.data()->words;
    layer.multiplier = lines_.data()[padded_outputs_ / line_words].words;
    layer.weights = lines_.data()[2 * padded_outputs_ / line_words].words;
    return layer;
  }

  /// Returns the number of panels, of which the last may be narrow.
  int panels() const { return ceil_div(padded_outputs_, dense_panel); }

 private:
  static constexpr int line_words = 16;

  /// This type aligns the words, in every copy too, since loads that straddle cache lines would
  /// halve the speed.
  struct alignas(line_words * sizeof(Word)) CacheLine {
    Word words[line_words];
  };

  Word& word_at(int index) { return lines_.data()[index / line_words].words[index % line_words]; }

  static bool cannot_overflow(const RowLayer& row, int output, int inputs) {
    const EpilogueParameters& epilogue = row.epilogue;
    const auto channel = static_cast<std::size_t>(output);
    AccumulatorRange range(epilogue.bias[channel]);
    for (int i = 0; i < inputs; ++i) range.add(row.weights[output * inputs + i], RowLayer::format);
    return range.fits(epilogue, epilogue.positive[channel], epilogue.negative[channel]);
  }

  void copy_output(const RowLayer& row, int output, int inputs) {
    const int panel_start = output / dense_panel * dense_panel;
    const int width = std::min(dense_panel, padded_outputs_ - panel_start);
    // A panel has its even outputs first, and then its odd ones.
    const int lane = (output - panel_start) / 2 + output % 2 * (width / 2);
    word_at(panel_start + lane) = row.epilogue.bias.data()[output];
    word_at(padded_outputs_ + panel_start + lane) = row.epilogue.positive.data()[output];
    const int first_weight = 2 * padded_outputs_ + panel_start * settings_.input_words + lane;
    const TensorValues own = row.weights + output * inputs;
    for (int i = 0; i < inputs; i += 2)
      word_at(first_weight + i / 2 * width) = word_of(own[i], i + 1 < inputs ? own[i + 1] : 0);
  }

  int padded_outputs_ = 0;
  DenseLayer settings_{};         ///< Its pointers are not set.
  std::vector<CacheLine> lines_;  ///< The biases, then the multipliers, then the weights.
};

}  // namespace pelnet::detail

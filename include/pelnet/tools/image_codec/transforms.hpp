// An image codec's two networks: from samples to latents, and back.
#pragma once

#include "pelnet/tools/image_codec/latents.hpp"
#include "pelnet/tools/image_codec/samples.hpp"

namespace pelnet::detail::image {

/// The analysis and the synthesis, each as a model of its own. The last layer is in neither.
inline Result<std::pair<ModelData, ModelData>> split_transforms(const ModelData& model) {
  PELNET_TRY(model.require_tool("image_codec"));
  const auto& layers = model.layers;
  const auto second = std::find_if(layers.begin() + (layers.empty() ? 0 : 1), layers.end(),
                                   [](const Layer& layer) { return layer.text("op") == "input"; });
  if (second == layers.end() || layers.back().text("op") != "entropy") {
    return Status(Error::bad_model,
                  "an image codec needs two networks, each with its input, and an entropy layer");
  }
  std::pair<ModelData, ModelData> parts{model, model};
  parts.first.layers.assign(layers.begin(), second);
  parts.second.layers.assign(second, layers.end() - 1);
  return parts;
}

/// What an encoder is given.
template <class T>
struct Original {
  Picture<const T> picture;
  Picture<const std::int16_t> residual;  ///< for a model with a JPEG 2000 ratio
};

class Transforms {
 public:
  static Result<Transforms> create(const ModelData& model) {
    PELNET_TRY_VALUE(parts, split_transforms(model));
    PELNET_TRY_VALUE(analysis, Engine::create(parts.first));
    PELNET_TRY_VALUE(synthesis, Engine::create(parts.second));
    Transforms made(std::move(analysis), std::move(synthesis));
    PELNET_TRY(model.attribute("block", 1, 2, made.block_));
    PELNET_TRY(model.attribute("jpeg2000_ratio", 0, 1000, made.jpeg2000_ratio_));
    return made;
  }

  Status check_ends(int channels) const {
    const int colours = 3 * block_ * block_, inputs = colours * (jpeg2000_ratio_ > 0 ? 2 : 1);
    const auto fits = [](const Engine& engine, int in, int out) {
      return engine.plan().input_channels == in && engine.plan().output_channels == out &&
             engine.input_format().type == Sample::i16 &&
             engine.output_format().type == Sample::i16;
    };
    if (fits(analysis_, inputs, channels) && fits(synthesis_, channels, colours) &&
        channels <= 3 * cell().width * cell().height) {
      return {};
    }
    return Status(Error::bad_model, "an image codec's networks must lead from ", inputs, " to ",
                  channels, " to ", colours, " channels, in i16, with no more latents ",
                  "than samples");
  }

  int jpeg2000_ratio() const { return jpeg2000_ratio_; }

  /// The pixels of one position of latents.
  Size cell() const {
    const int* const period = synthesis_.plan().period;
    return {block_ * period[1], block_ * period[0]};
  }

  Size grid(int width, int height) const {
    return {ceil_div(width, cell().width), ceil_div(height, cell().height)};
  }

  std::size_t scratch_size(const Context& context) const {
    return std::max(analysis_.scratch_size(context), synthesis_.scratch_size(context));
  }

  /// Fills the latents' rows from `top` up to `bottom`.
  template <class T>
  Status analyse(const Original<T>& in, int level, const Latents& latents, int top, int bottom,
                 Scratch scratch, const Context& context) const {
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const Samples samples(block_, level, *kernels);
    const auto load = [&](const WordRow& row, int /*worker*/) {
      samples.load(in.picture, jpeg2000_ratio_ > 0 ? &in.residual : nullptr, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      each_pair(latents, row, [](std::int16_t* to, const Word* from) { std::memcpy(to, from, 4); });
    };
    const int* const period = synthesis_.plan().period;
    return analysis_.run({latents.width() * period[1], latents.height() * period[0]},
                         {0, top, latents.width(), bottom - top}, load, store, scratch, context);
  }

  /// `out` is the part of the picture that starts at row `top` of the latents.
  template <class T>
  Status synthesise(const Latents& latents, int level, int top, const Picture<T>& out,
                    Scratch scratch, const Context& context) const {
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const Samples samples(block_, level, *kernels);
    const Rect region{0, top * synthesis_.plan().period[0], ceil_div(out.width(), block_),
                      ceil_div(out.height(), block_)};
    const auto load = [&](const WordRow& row, int /*worker*/) {
      each_pair(latents, row, [](const std::int16_t* from, Word* to) { std::memcpy(to, from, 4); });
    };
    const auto store = [&](WordRow row, int /*worker*/) {
      row.y -= region.y;
      samples.store(row, out);
    };
    return synthesis_.run({latents.width(), latents.height()}, region, load, store, scratch,
                          context);
  }

 private:
  Transforms(Engine analysis, Engine synthesis)
      : analysis_(std::move(analysis)), synthesis_(std::move(synthesis)) {}

  /// Calls `copy(latents, word)` for each pair of channels in a row.
  template <class Copy>
  void each_pair(const Latents& latents, const WordRow& row, const Copy& copy) const {
    const int channels = synthesis_.plan().input_channels;
    for (int i = 0; i < row.count; ++i) {
      std::int16_t* const values = latents.at(row.x + i, row.y);
      for (int c = 0; c < channels; c += 2) copy(values + c, row.plane(c / 2) + i);
    }
  }

  Engine analysis_, synthesis_;
  int block_ = 1;
  int jpeg2000_ratio_ = 0;
};

}  // namespace pelnet::detail::image

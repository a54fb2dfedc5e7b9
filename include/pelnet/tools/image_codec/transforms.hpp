// An image codec's two networks. The analysis turns samples into latents, and the synthesis turns
// latents back into samples.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/model/split.hpp"
#include "pelnet/tools/image_codec/latents.hpp"
#include "pelnet/tools/image_codec/samples.hpp"

namespace pelnet::detail::image {

struct TransformModels {
  ModelData analysis;
  ModelData synthesis;
};

/// Makes a model of each network. In the file the analysis comes first, the synthesis starts at the
/// second input, and the last layer is the entropy model, which belongs to neither.
inline Result<TransformModels> split_transforms(const ModelData& model) {
  PELNET_TRY(model.require_tool("image_codec"));
  auto [analysis, synthesis] = split_at_second_input(model);
  if (synthesis.layers.empty() || synthesis.layers.back().text("op") != "entropy") {
    return Status(Error::bad_model,
                  "an image codec needs two networks, each with its input, and an entropy layer");
  }
  synthesis.layers.pop_back();
  return TransformModels{std::move(analysis), std::move(synthesis)};
}

/// This is the encoder's input.
template <class T>
struct Source {
  Picture<const T> picture;
  /// This is the picture less its JPEG 2000 decode. Only a model with a JPEG 2000 ratio reads it.
  Picture<const std::int16_t> residual;
};

class Transforms {
 public:
  static Result<Transforms> create(const ModelData& model) {
    constexpr int max_jpeg2000_ratio = 1000;
    PELNET_TRY_VALUE(parts, split_transforms(model));
    PELNET_TRY_VALUE(analysis, Engine::create(parts.analysis));
    PELNET_TRY_VALUE(synthesis, Engine::create(parts.synthesis));
    Transforms transforms(std::move(analysis), std::move(synthesis));
    PELNET_TRY(model.attribute("block", 1, 2, transforms.block_));
    PELNET_TRY(
        model.attribute("jpeg2000_ratio", 0, max_jpeg2000_ratio, transforms.jpeg2000_ratio_));
    return transforms;
  }

  /// Checks that the networks fit each other, the picture, and the entropy model's channels.
  Status check_channels(int latents) const {
    const int outputs = 3 * block_ * block_;
    const int inputs = takes_residual() ? 2 * outputs : outputs;
    if (has_ends(analysis_, inputs, latents) && has_ends(synthesis_, latents, outputs) &&
        latents <= 3 * cell().width * cell().height) {
      return {};
    }
    return Status(Error::bad_model, "an image codec's networks must lead from ", inputs, " to ",
                  latents, " to ", outputs, " channels, in i16, with no more latents ",
                  "than samples");
  }

  int jpeg2000_ratio() const { return jpeg2000_ratio_; }

  /// Returns the pixels that one position of the latents covers.
  Size cell() const { return {block_ * upsampling().width, block_ * upsampling().height}; }

  /// Returns the size of a picture's latents, in positions.
  Size grid(Size picture) const {
    return {ceil_div(picture.width, cell().width), ceil_div(picture.height, cell().height)};
  }

  std::size_t scratch_size(const Context& context) const {
    return std::max(analysis_.scratch_size(context), synthesis_.scratch_size(context));
  }

  /// Computes the rows of the latents from `top` up to `bottom`.
  template <class T>
  Status analyse(const Source<T>& source, FineScale scale, const Latents& latents, int top,
                 int bottom, Scratch scratch, const Context& context) const {
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const SampleConverter samples(block_, scale, *kernels);
    const auto load = [&](const WordRow& row, int /*worker*/) {
      samples.load(source.picture, takes_residual() ? &source.residual : nullptr, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) { store_latents(row, latents); };
    const Size input{latents.width() * upsampling().width, latents.height() * upsampling().height};
    const Rect region{0, top, latents.width(), bottom - top};
    return analysis_.run(input, region, load, store, scratch, context);
  }

  /// Computes `out`, which is the part of the picture that starts at row `top` of the latents. This
  /// reads the latents above and below that part too.
  template <class T>
  Status synthesise(const Latents& latents, FineScale scale, int top, const Picture<T>& out,
                    Scratch scratch, const Context& context) const {
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const SampleConverter samples(block_, scale, *kernels);
    const Rect region{0, top * upsampling().height, ceil_div(out.width(), block_),
                      ceil_div(out.height(), block_)};
    const auto load = [&](const WordRow& row, int /*worker*/) { load_latents(latents, row); };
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

  static bool has_ends(const Engine& engine, int inputs, int outputs) {
    return engine.plan().input_channels == inputs && engine.plan().output_channels == outputs &&
           engine.input_format().type == Sample::i16 && engine.output_format().type == Sample::i16;
  }

  bool takes_residual() const { return jpeg2000_ratio_ > 0; }
  int latent_channels() const { return synthesis_.plan().input_channels; }

  /// Returns how many positions the synthesis makes of one.
  Size upsampling() const { return {synthesis_.plan().period[1], synthesis_.plan().period[0]}; }

  // The engine has a plane for each pair of channels, where Latents keeps a position together.

  void store_latents(const WordRow& row, const Latents& latents) const {
    PELNET_ASSERT(row.x + row.count <= latents.width() && row.y < latents.height());
    const int channels = latent_channels();
    for (int i = 0; i < row.count; ++i) {
      std::int16_t* const values = latents.at(row.x + i, row.y);
      for (int c = 0; c < channels; c += 2)
        std::memcpy(values + c, row.plane(c / 2) + i, sizeof(Word));
    }
  }

  void load_latents(const Latents& latents, const WordRow& row) const {
    PELNET_ASSERT(row.x + row.count <= latents.width() && row.y < latents.height());
    const int channels = latent_channels();
    for (int i = 0; i < row.count; ++i) {
      const std::int16_t* const values = latents.at(row.x + i, row.y);
      for (int c = 0; c < channels; c += 2)
        std::memcpy(row.plane(c / 2) + i, values + c, sizeof(Word));
    }
  }

  Engine analysis_;
  Engine synthesis_;
  int block_ = 1;  ///< Each position of the networks' outer ends has block x block pixels.
  int jpeg2000_ratio_ = 0;
};

}  // namespace pelnet::detail::image

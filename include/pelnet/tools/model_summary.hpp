// What a model costs in the tool that it is made for. `pelnet inspect` prints this.
#pragma once

#include <string>
#include <vector>

#include "pelnet/model/network.hpp"
#include "pelnet/tools/depth_codec.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/imported_filter.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "pelnet/tools/padder.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace pelnet {

struct LayerSummary {
  std::string name;
  std::string op;    ///< The operator's name in the weights file, such as "conv".
  std::string type;  ///< The type of the layer's output: "f32", "i16" or "u8".
  int channels = 0;
  /// The number of learned values, without those that quantisation and entropy coding add.
  std::size_t parameters = 0;
  /// Multiply-adds for each luma sample of a 4:2:0 picture, chroma included, or for each sample of
  /// a depth map.
  double macs = 0;
};

struct ModelSummary {
  std::vector<LayerSummary> layers;  ///< In the order of the weights file.
  std::size_t scratch_bytes = 0;
};

namespace detail::summary {

/// A 4:2:0 picture has this many samples for each luma sample. A network that sees one plane runs
/// over all of them.
inline constexpr double samples_per_luma_sample = 1.5;

inline int attribute(const Model& model, const char* key, int otherwise) {
  const auto found = model.data().attributes.find(key);
  return found != model.data().attributes.end() ? found->second : otherwise;
}

/// Returns the multiply-adds that a layer of a depth predictor takes for one block.
inline double depth_block_macs(const Model& model, const Layer& layer, double weight_count) {
  const double side = attribute(model, "block", 0);
  const double features = attribute(model, "features", 0);
  const double samples = side * side;
  const double keys = 2 * side;  // There is one for each reference above and to the left.
  const std::string op = layer.text("op");
  const std::string& name = layer.name;
  if (op == "table") return 0;
  if (op == "fields") {
    const int candidates = attribute(model, "candidates", 0);
    const int planes = attribute(model, "planes", 0);
    return 3.0 * candidates * (planes + 4) * samples;
  }
  if (op == "attention") return keys * features * (keys + samples);
  // A predictor without attention runs each of its layers once for a block.
  if (features == 0) return weight_count;
  // The float form has no attention layer, so its attention counts with the queries.
  if (name == "query") return samples * (weight_count + 2 * keys * features);
  if (name == "column_query" || name == "row_query") return side * weight_count;
  if (name == "features1" && layer.text("type") == "f32")
    return keys * attribute(model, "rows", 0) * weight_count;
  const bool runs_on_keys =
      name.rfind("features", 0) == 0 || name == "key" || name.rfind("value", 0) == 0;
  return (runs_on_keys ? keys : samples) * weight_count;
}

inline Result<ModelSummary> of_depth_predictor(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(predictor, DepthPredictor::create(model));
  ModelSummary summary{{}, predictor.scratch_size(context)};
  const ModelData& data = model.data();
  const int block_samples = predictor.block_size() * predictor.block_size();
  const char* const type = predictor.bit_exact() ? "i16" : "f32";
  for (const Layer& layer : data.layers) {
    int channels = 0;
    double weight_count = 0;
    const auto weight = data.tensors.find(layer.name + ".weight");
    if (weight != data.tensors.end()) {
      channels = weight->second.shape[0];
      weight_count = static_cast<double>(weight->second.size());
    }
    const double macs = depth_block_macs(model, layer, weight_count) / block_samples;
    summary.layers.push_back(
        {layer.name, layer.text("op"), type, channels, data.parameters(layer), macs});
  }
  return summary;
}

/// The scratch is that of 640x480. The table of tokens counts nothing, since how many samples need
/// it depends on the map.
inline Result<ModelSummary> of_depth_codec(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(codec, DepthCodec::create(model));
  ModelSummary summary{{}, codec.scratch_size(640, 480, context)};
  int inputs = 0;
  for (const Layer& layer : model.data().layers) {
    int channels = layer.name == "flags" ? 1 : 0;
    PELNET_TRY(layer.read("channels", 0, pld::feature_count, &channels));
    summary.layers.push_back({layer.name, layer.text("op"), layer.text("type"), channels,
                              model.data().parameters(layer), 1.0 * inputs * channels});
    inputs = channels;
  }
  return summary;
}

/// Appends the layers of `model`. Its input has `positions` positions for each luma sample. A layer
/// that `costs` does not name computes nothing.
inline void append_layers(const ModelData& model, const std::vector<LayerCost>& costs,
                          double positions, ModelSummary& summary) {
  std::map<std::string, LayerCost> by_name;
  for (const LayerCost& cost : costs) by_name[cost.name] = cost;
  for (const Layer& layer : model.layers) {
    LayerCost cost;
    const auto found = by_name.find(layer.name);
    if (found != by_name.end()) {
      cost = found->second;
    } else {
      static_cast<void>(layer.read("channels", 0, max_channels, &cost.channels));
    }
    summary.layers.push_back({layer.name, layer.text("op"), layer.text("type", "f32"),
                              cost.channels, model.parameters(layer), cost.macs * positions});
  }
}

/// Multiply-adds count for each input position of the stream that the layer is in.
inline Result<ModelSummary> of_network(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(program, make_program(model.data()));
  ModelSummary summary{{}, program.least_scratch(context)};
  const bool sees_one_plane = program.inputs.size() == 1 && program.inputs[0].channels == 1;
  const double positions = sees_one_plane ? samples_per_luma_sample : 1;
  append_layers(model.data(), program.layers, positions, summary);
  return summary;
}

/// The overlap of a filter that runs in blocks counts too.
inline Result<ModelSummary> of_imported_filter(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(tool, create_imported_filter(model));
  PELNET_TRY_VALUE(program, make_program(model.data()));
  PELNET_TRY_VALUE(description, filter::DescriptionReader(model.data(), program).read());
  ModelSummary summary{{}, tool.scratch_size(context)};
  const int spacing = std::max(description.inputs[0].spacing, 1);
  double positions = 1.0 / (spacing * spacing);
  if (description.runs_in_blocks()) {
    for (const int side : {description.block.width, description.block.height})
      positions *= (side + 2.0 * description.overlap) / side;
  }
  append_layers(model.data(), program.layers, positions, summary);
  return summary;
}

inline Result<ModelSummary> of_image_codec(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(codec, ImageCodec::create(model));
  PELNET_TRY_VALUE(parts, image::split_transforms(model.data()));
  const auto& [analysis_model, synthesis_model] = parts;
  PELNET_TRY_VALUE(analysis, Engine::create(analysis_model));
  PELNET_TRY_VALUE(synthesis, Engine::create(synthesis_model));
  ModelSummary summary{{}, codec.scratch_size(1, 1, context)};

  const int block = attribute(model, "block", 1);
  const double positions = 1.0 / (block * block);
  append_layers(analysis_model, analysis.plan().layers, positions, summary);
  const Plan& plan = synthesis.plan();
  const double latent_positions = positions / plan.period[0] / plan.period[1];
  append_layers(synthesis_model, plan.layers, latent_positions, summary);

  const Layer& entropy = model.data().layers.back();
  summary.layers.push_back(
      {entropy.name, "entropy", "i16", plan.input_channels, model.data().parameters(entropy), 0});
  return summary;
}

/// The scratch is that of 1080p. The estimator sees only a few patches of a frame, so its
/// multiply-adds are spread over the samples of 1080p too.
inline Result<ModelSummary> of_video_filter(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(networks, video::read_networks(model.data()));
  const VideoFormat format{{1920, 1080}, {960, 540}};
  Arena counter;
  ModelSummary summary{{}, video::Pipeline(networks, format, {}, counter).scratch_size(context)};

  const auto [filter, estimator] = split_at_second_input(model.data());
  append_layers(filter, networks.filter.plan().layers, 1.0 / 4, summary);
  const double samples = 1.0 * format.luma.width * format.luma.height;
  append_layers(estimator, networks.estimator.plan().layers,
                video::QpEstimator::positions_per_frame / samples, summary);
  return summary;
}

/// Returns the input positions that a tool's network has for each luma sample.
inline double positions_per_sample(const Model& model, const Plan& plan) {
  if (model.tool() == "pad_policy") {
    // The policy sees 4x4 samples at each position, at every step, in each plane of a mixed block.
    return samples_per_luma_sample * padding::SteeredBlock::steps / (4 * 4);
  }
  // These fold 2x2 samples into one position, and have no attribute that says so.
  const bool folds_2x2 = model.tool() == "interpolate" || model.tool() == "atlas_filter" ||
                         attribute(model, "differences", 0) != 0;
  const int block = folds_2x2 ? 2 : attribute(model, "block", 1);
  const double block_samples = 1.0 * block * block;
  const bool sees_one_plane =
      attribute(model, "chroma", 0) == 0 && plan.input_channels == block_samples;
  return (sees_one_plane ? samples_per_luma_sample : 1) / block_samples;
}

/// This serves every tool that runs its whole model on one Engine.
inline Result<ModelSummary> of_streaming_tool(const Model& model, const Context& context) {
  if (model.tool() == "loop_filter") PELNET_TRY(LoopFilter::create(model).status());
  PELNET_TRY_VALUE(engine, Engine::create(model.data()));
  ModelSummary summary{{}, engine.scratch_size(context)};
  if (model.tool() == "interpolate") {
    PELNET_TRY_VALUE(interpolator, FrameInterpolator::create(model));
    summary.scratch_bytes = interpolator.scratch_size(context);
  }
  if (model.tool() == "pad_policy") PELNET_TRY(Padder::create(model).status());
  const Plan& plan = engine.plan();
  append_layers(model.data(), plan.layers, positions_per_sample(model, plan), summary);
  return summary;
}

}  // namespace detail::summary

/// Lists a model's layers with their costs, and the scratch that a call with `context` needs. This
/// compiles the model, so it allocates, and it fails for a model that cannot run.
inline Result<ModelSummary> summarise(const Model& model, const Context& context = {}) {
  return detail::allocating([&]() -> Result<ModelSummary> {
    const std::string& tool = model.tool();
    if (tool == "network" || tool == "contexts") return detail::summary::of_network(model, context);
    if (tool == "imported_filter") return detail::summary::of_imported_filter(model, context);
    if (tool == "image_codec") return detail::summary::of_image_codec(model, context);
    if (tool == "video_filter") return detail::summary::of_video_filter(model, context);
    if (tool == "depth_codec") return detail::summary::of_depth_codec(model, context);
    if (tool == "depth_intra") return detail::summary::of_depth_predictor(model, context);
    return detail::summary::of_streaming_tool(model, context);
  });
}

}  // namespace pelnet

#include "command/summary.hpp"

#include "pelnet/model/network.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "pelnet/tools/padder.hpp"

namespace pelnet::cli {
namespace {

int attribute(const Model& model, const char* key, int otherwise) {
  const auto found = model.data().attributes.find(key);
  return found != model.data().attributes.end() ? found->second : otherwise;
}

/// Multiply-adds for one block, given the size of the layer's weight.
double depth_macs(const Model& model, const detail::Layer& layer, double weights) {
  const double m = attribute(model, "block", 0), f = attribute(model, "features", 0);
  const std::string op = layer.text("op"), &name = layer.name;
  if (op == "table") return 0;
  if (op == "fields")
    return 3.0 * attribute(model, "candidates", 0) * (attribute(model, "planes", 0) + 4) * m * m;
  if (op == "attention") return 2 * m * f * (2 * m + m * m);
  if (f == 0) return weights;
  if (name == "query") return m * m * (weights + 4 * m * f);  // with the float form's attention
  if (name == "column_query" || name == "row_query") return m * weights;
  if (name == "features1" && layer.text("type") == "f32")
    return 2 * m * attribute(model, "rows", 0) * weights;
  const bool on_keys =
      name.rfind("features", 0) == 0 || name == "key" || name.rfind("value", 0) == 0;
  return (on_keys ? 2 * m : m * m) * weights;
}

Result<Summary> summarise_depth(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(predictor, DepthPredictor::create(model));
  Summary summary{{}, predictor.scratch_size(context)};
  const detail::ModelData& data = model.data();
  for (const detail::Layer& layer : data.layers) {
    const auto weight = data.tensors.find(layer.name + ".weight");
    const bool has = weight != data.tensors.end();
    const double macs =
        depth_macs(model, layer, has ? static_cast<double>(weight->second.words.size()) : 0);
    summary.layers.push_back({layer.name, layer.text("op"), predictor.bit_exact() ? "i16" : "f32",
                              has ? weight->second.shape[0] : 0, data.parameters(layer),
                              macs / (predictor.block_size() * predictor.block_size())});
  }
  return summary;
}

/// Lists the model's next layers, which run `positions` times for each sample.
void add_layers(const Model& model, const std::vector<detail::LayerCost>& costs, double positions,
                Summary& summary) {
  for (const detail::LayerCost& cost : costs) {
    const detail::Layer& layer = model.data().layers[summary.layers.size()];
    summary.layers.push_back({layer.name, layer.text("op"), layer.text("type", "f32"),
                              cost.channels, model.data().parameters(layer),
                              cost.macs * positions});
  }
}

/// Multiply-adds are for each position of the input of the stream that a layer is in.
Result<Summary> summarise_network(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(program, detail::make_program(model.data()));
  Summary summary{{}, program.least_scratch(context)};
  // A network that sees one plane runs over both chroma planes too.
  const bool planar = program.inputs.size() == 1 && program.inputs[0].channels == 1;
  add_layers(model, program.layers, planar ? 1.5 : 1, summary);
  return summary;
}

Result<Summary> summarise_image_codec(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(codec, ImageCodec::create(model));
  PELNET_TRY_VALUE(parts, detail::image::split_transforms(model.data()));
  PELNET_TRY_VALUE(analysis, detail::Engine::create(parts.first));
  PELNET_TRY_VALUE(synthesis, detail::Engine::create(parts.second));
  Summary summary{{}, codec.scratch_size(1, 1, context)};
  const double positions = 1 / std::pow(attribute(model, "block", 1), 2);
  const detail::Plan& plan = synthesis.plan();
  add_layers(model, analysis.plan().layers, positions, summary);
  add_layers(model, plan.layers, positions / plan.period[0] / plan.period[1], summary);
  const detail::Layer& last = model.data().layers.back();
  summary.layers.push_back(
      {last.name, "entropy", "i16", plan.input_channels, model.data().parameters(last), 0});
  return summary;
}

}  // namespace

Result<Summary> summarise(const Model& model, const Context& context) {
  if (model.tool() == "image_codec") return summarise_image_codec(model, context);
  if (model.tool() == "network" || model.tool() == "contexts")
    return summarise_network(model, context);
  if (model.tool() == "depth_intra") return summarise_depth(model, context);
  if (model.tool() == "loop_filter") PELNET_TRY(LoopFilter::create(model).status());
  PELNET_TRY_VALUE(engine, detail::Engine::create(model.data()));
  // These fold 2x2 samples into one position, and have no attribute that says so.
  const bool half = model.tool() == "interpolate" || model.tool() == "atlas_filter" ||
                    attribute(model, "differences", 0) != 0;
  const int block = half ? 2 : attribute(model, "block", 1);
  // A network that sees one plane runs over both chroma planes too.
  const bool planar =
      attribute(model, "chroma", 0) == 0 && engine.plan().input_channels == block * block;
  double positions = (planar ? 1.5 : 1) / (1.0 * block * block);
  // The policy sees 4x4 samples at each position, at every step, in each plane of a mixed block.
  if (model.tool() == "pad_policy") positions = 1.5 * detail::SteeredBlock::steps / 16;
  Summary summary{{}, engine.scratch_size(context)};
  if (model.tool() == "interpolate") {
    PELNET_TRY_VALUE(tool, FrameInterpolator::create(model));
    summary.scratch_bytes = tool.scratch_size(context);
  }
  if (model.tool() == "pad_policy") PELNET_TRY(Padder::create(model).status());
  add_layers(model, engine.plan().layers, positions, summary);
  return summary;
}

}  // namespace pelnet::cli

// Checks how a model's layers connect, and finds its inputs and outputs. Every model passes through
// here once, whether a tool or a Network runs it. Each operator checks its own keys later.
#pragma once

#include "pelnet/engine/compile/formula_parser.hpp"
#include "pelnet/engine/compile/layer_reader.hpp"
#include "pelnet/engine/run/port.hpp"

namespace pelnet::detail {

inline constexpr int max_unit = 1 << 24;  ///< A float holds every whole number up to this.

enum class LayerKind {
  input,
  picture,  ///< It works on pictures, and streams row by row.
  whole,    ///< It works on whole tensors.
  alias,    ///< The operator "picture". It declares that a whole tensor is a picture.
  output,
};

inline bool takes_whole_tensors(const Layer& layer) { return layer.numbers.count("whole") != 0; }

struct GraphLayer {
  const Layer* layer = nullptr;
  LayerKind kind = LayerKind::picture;
  Format format;
  int channels = 0;         ///< It is 0 for a whole tensor, and for an output layer.
  std::vector<int> inputs;  ///< The indices of earlier layers.
};

struct GraphPort {
  Port port;
  int layer = 0;  ///< The input layer, or the layer whose result is the output.
};

/// It points into the model, which must outlive it.
struct ModelGraph {
  const ModelData* model = nullptr;
  std::vector<GraphLayer> layers;  ///< They are in the model's order.
  std::vector<GraphPort> inputs;
  std::vector<GraphPort> outputs;
  bool is_float = true;  ///< The layers are all float, or all integer.
  int input_unit = 1;    ///< This is the model's attribute. A port may state a unit of its own.
  int output_unit = 1;

  const GraphLayer& operator[](int index) const { return layers[static_cast<std::size_t>(index)]; }
  int size() const { return static_cast<int>(layers.size()); }
};

class GraphReader {
 public:
  explicit GraphReader(const ModelData& model) : model_(model) { graph_.model = &model; }

  PELNET_COLD Result<ModelGraph> read() {
    if (model_.layers.empty()) return Status(Error::bad_model, "the model has no layers");
    PELNET_TRY(model_.attribute("input_unit", 1, max_unit, graph_.input_unit));
    PELNET_TRY(model_.attribute("output_unit", 1, max_unit, graph_.output_unit));
    for (const Layer& layer : model_.layers) PELNET_TRY(add_layer(layer));
    if (graph_.inputs.empty())
      return Status(Error::bad_model, "the model has no input: no layer's op is 'input'");
    // Without an output layer, the last layer is the output.
    if (graph_.outputs.empty()) PELNET_TRY(add_output(model_.layers.back(), graph_.size() - 1));
    return std::move(graph_);
  }

 private:
  static LayerKind kind_of(const Layer& layer) {
    const std::string op = layer.text("op");
    if (op == "input") return LayerKind::input;
    if (op == "output") return LayerKind::output;
    if (op == "picture") return LayerKind::alias;
    return takes_whole_tensors(layer) ? LayerKind::whole : LayerKind::picture;
  }

  PELNET_COLD Status add_layer(const Layer& layer) {
    PELNET_TRY_VALUE(format, read_format(layer));
    const int index = graph_.size();
    GraphLayer& added = graph_.layers.emplace_back();
    added.layer = &layer;
    added.kind = kind_of(layer);
    added.format = format;
    if (!takes_whole_tensors(layer) && added.kind != LayerKind::output)
      PELNET_TRY(layer.read("channels", 1, max_channels, &added.channels));
    for (const std::string& name : layer.inputs) {
      const auto found = index_of_name_.find(name);
      if (found == index_of_name_.end())
        return layer.error("its input '", name, "' is no earlier layer");
      added.inputs.push_back(found->second);
    }
    const bool takes_one_input = added.kind == LayerKind::alias || added.kind == LayerKind::output;
    if (takes_one_input && added.inputs.size() != 1) return layer.error("it takes one input");

    if (added.kind == LayerKind::output) {
      // A layer that reads an output layer gets that layer's input.
      index_of_name_.emplace(layer.name, added.inputs[0]);
      return add_output(layer, added.inputs[0]);
    }
    index_of_name_[layer.name] = index;
    const bool is_float = format.type == Sample::f32;
    if (index == 0) graph_.is_float = is_float;
    if (is_float != graph_.is_float) return layer.error("float and integers are mixed");
    return added.kind == LayerKind::input ? add_input(layer, index) : check_inputs(added);
  }

  Status check_inputs(const GraphLayer& reader) const {
    const Layer& layer = *reader.layer;
    const bool reads_pictures = reader.kind == LayerKind::picture;
    for (const int index : reader.inputs) {
      const GraphLayer& input = graph_[index];
      if (reads_pictures && input.channels == 0)
        return layer.error("its input '", input.layer->name, "' is a whole tensor, not a picture");
      const bool has_bytes = input.format.type == Sample::u8 || reader.format.type == Sample::u8;
      if (!reads_pictures && has_bytes) return layer.error("whole tensors are i16 or f32");
    }
    return {};
  }

  /// `layer` has the port's keys, and the layer at `source` has its samples.
  PELNET_COLD Result<Port> read_port(const Layer& layer, int source, int default_unit) const {
    Port port;
    port.name = layer.name;
    port.format = graph_[source].format;
    port.channels = graph_[source].channels;
    port.unit = default_unit;
    PELNET_TRY(layer.read("unit", 1, max_unit, &port.unit));
    PELNET_TRY_VALUE(axes, read_permutation(layer, "axes", TensorShape::max_rank));
    if (port.is_picture() && !axes.empty() && axes.size() != nchw::rank)
      return layer.error("a picture has 4 axes");
    port.model_axis = axes;
    port.host_axis.resize(axes.size());
    for (std::size_t a = 0; a < axes.size(); ++a)
      port.host_axis[static_cast<std::size_t>(axes[a])] = static_cast<int>(a);
    return port;
  }

  static bool suits(const Port& port, std::size_t stated_rank) {
    if (port.is_picture()) return stated_rank == 0 || stated_rank == nchw::rank;
    if (stated_rank > TensorShape::max_rank) return false;
    return port.model_axis.empty() || port.model_axis.size() == stated_rank;
  }

  PELNET_COLD Status add_input(const Layer& layer, int index) {
    PELNET_TRY_VALUE(port, read_port(layer, index, graph_.input_unit));
    PELNET_TRY_VALUE(shape, read_formulas(layer, "shape"));
    if (!suits(port, shape.size())) return layer.error("its 'shape' has the wrong number of sides");
    port.shape = std::move(shape);
    PELNET_TRY_VALUE(limits, read_size_limits(layer));
    port.limits = std::move(limits);
    graph_.inputs.push_back({std::move(port), index});
    return {};
  }

  PELNET_COLD Status add_output(const Layer& layer, int source) {
    PELNET_TRY_VALUE(port, read_port(layer, source, graph_.output_unit));
    graph_.outputs.push_back({std::move(port), source});
    return {};
  }

  const ModelData& model_;
  ModelGraph graph_;
  std::map<std::string, int> index_of_name_;
};

}  // namespace pelnet::detail

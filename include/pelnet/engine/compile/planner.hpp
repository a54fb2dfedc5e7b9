// Compiles one stream into a plan: it lowers the layers to nodes, and lays out their rings.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"
#include "pelnet/engine/compile/ring_layout.hpp"
#include "pelnet/engine/compile/streams.hpp"

namespace pelnet::detail {

class Planner {
 public:
  Planner(const ModelGraph& graph, FindOperator find_operator, MemoryBudget& budget)
      : graph_(graph), find_operator_(find_operator), builder_(plan_, budget) {}

  /// A planner makes one plan.
  PELNET_COLD Result<Plan> run(const Stream& stream) {
    // Plan::layers has the stream's inputs and its own layers, in the model's order.
    std::merge(stream.inputs.begin(), stream.inputs.end(), stream.layers.begin(),
               stream.layers.end(), std::back_inserter(graph_indices_));
    for (const int index : graph_indices_) {
      const bool is_input = std::binary_search(stream.inputs.begin(), stream.inputs.end(), index);
      PELNET_TRY(is_input ? add_input(index) : add_layer(index));
    }

    std::vector<int> outputs;
    for (const Stream::Output& output : stream.outputs) outputs.push_back(output.layer);
    // A stream that nothing needs is planned all the same, so that its faults are found.
    if (outputs.empty()) outputs.push_back(graph_indices_.back());
    builder_.begin_layer(position_of(outputs.back()));
    PELNET_TRY(outputs.size() == 1 ? end_with(value_of(outputs[0])) : end_with_pacer(outputs));

    plan_.input_unit = graph_.input_unit;
    plan_.output_unit = graph_.output_unit;
    plan_.input_channels = plan_.layers.front().channels;
    plan_.output_channels = value_of(outputs[0]).channels();
    PELNET_TRY(find_periods());
    PELNET_TRY(RingLayout(plan_, scales_).run());
    return std::move(plan_);
  }

 private:
  static constexpr std::size_t max_layer_inputs = 64;
  static constexpr int max_period = 4 * max_scale;
  static constexpr int max_receptive_radius = 4096;

  /// Returns where a layer of the graph is in Plan::layers.
  std::size_t position_of(int index) const {
    const auto found = std::lower_bound(graph_indices_.begin(), graph_indices_.end(), index);
    PELNET_ASSERT(found != graph_indices_.end() && *found == index);
    return static_cast<std::size_t>(found - graph_indices_.begin());
  }

  const Value& value_of(int index) const { return values_[position_of(index)]; }

  PELNET_COLD Status add_input(int index) {
    const GraphLayer& input = graph_[index];
    builder_.begin_layer(plan_.layers.size());
    return record(*input.layer, builder_.add_input(input.format, input.channels), /*macs=*/0);
  }

  /// Makes the checks that all operators share, around the operator's own lowering.
  PELNET_COLD Status add_layer(int index) {
    const GraphLayer& declared = graph_[index];
    const Layer& layer = *declared.layer;
    if (declared.inputs.size() > max_layer_inputs)
      return layer.error("it has more than ", max_layer_inputs, " inputs");
    PELNET_TRY_VALUE(op, find_operator_(layer));
    if (declared.inputs.empty()) return layer.error("it has no inputs");
    if (declared.inputs.size() > op->most_inputs) return layer.error("it has too many inputs");
    if (!op->takes_activation && layer.text("activation", "none") != "none")
      return layer.error("it takes no activation");

    Lowering lowering{{*graph_.model, layer, declared.format}, {}, builder_, declared.channels};
    for (const int input : declared.inputs) lowering.inputs.push_back(value_of(input));
    builder_.begin_layer(plan_.layers.size());
    PELNET_TRY_VALUE(value, op->lower(lowering));

    if (value.channels() != declared.channels)
      return layer.error("it declares ", declared.channels, " channels but makes ",
                         value.channels());
    if (value.format != declared.format)
      return layer.error("its type or zero point differs from its input's");
    return record(layer, std::move(value), lowering.macs);
  }

  /// Notes a layer whose nodes have been added. `macs` counts for each of its own positions.
  PELNET_COLD Status record(const Layer& layer, Value value, double macs) {
    PELNET_TRY(builder_.budget().check(layer));
    PELNET_TRY(find_scales());
    for (const Scales& axis : scales_) {
      const Scale scale = axis[value[0].node];
      macs = macs * scale.up / scale.down;
    }
    plan_.layers.push_back({layer.name, value.channels(), macs});
    values_.push_back(std::move(value));
    return {};
  }

  /// The executor stores the rows that the last node's step computes. So the one output is copied,
  /// unless it is that node already.
  Status end_with(const Value& output) {
    const bool is_last_node = output.is_contiguous() && output.node() == plan_.last();
    if (!is_last_node || !plan_.nodes.back().step) copied(builder_, output);
    plan_.outputs = {plan_.last()};
    return find_scales();
  }

  /// Several outputs advance together, at a resolution that is coarse enough for all of them. Each
  /// gets a store node of that resolution, and a last node, the pacer, reads all those.
  PELNET_COLD Status end_with_pacer(const std::vector<int>& outputs) {
    for (const int output : outputs)
      plan_.outputs.push_back(contiguous(builder_, value_of(output)).node());
    PELNET_TRY(builder_.budget().check(*graph_[outputs.back()].layer));
    PELNET_TRY(find_scales());

    // This is the greatest common divisor of the outputs' scales.
    Scale common[2] = {{0, 1}, {0, 1}};
    for (const int output : plan_.outputs) {
      for (const int axis : {y_axis, x_axis}) {
        const Scale own = scales_[axis][output];
        common[axis] = {std::gcd(common[axis].up, own.up), std::lcm(common[axis].down, own.down)};
        if (common[axis].down > max_scale) return too_varied();
      }
    }

    Node pacer;
    for (const int output : plan_.outputs) {
      Node store;
      for (const int axis : {y_axis, x_axis}) {
        const int covered = scales_[axis][output].over(common[axis]).up;
        // The padding lets the last position cover what is left of the output.
        store.axes[axis] = Axis::window(covered, covered, 0, covered - 1);
      }
      store.inputs = {output};
      store.port = static_cast<int>(pacer.inputs.size());
      builder_.add(std::move(store), Format(), /*channels=*/0);
      pacer.inputs.push_back(plan_.last());
    }
    builder_.add(std::move(pacer), Format(), /*channels=*/0);
    return find_scales();
  }

  static Status too_varied() {
    return Status(Error::unsupported, "the layers' strides are too varied");
  }

  /// Finds the scales of the nodes that were added since the last call.
  Status find_scales() {
    for (const int axis : {y_axis, x_axis}) {
      while (scales_[axis].size() < plan_.nodes.size()) {
        const Node& node = plan_.nodes[scales_[axis].size()];
        PELNET_TRY(scales_[axis].add(node, axis, *graph_[graph_indices_[node.layer]].layer));
      }
    }
    return {};
  }

  Status find_periods() {
    for (const int axis : {y_axis, x_axis}) {
      int& period = plan_.period[axis];
      for (int n = 0; n <= plan_.last(); ++n) {
        period = std::lcm(period, scales_[axis].per_output(n).down);
        if (period > max_period) return too_varied();
      }
      for (const Span& span : needed_spans(plan_, axis, {0, 1})) {
        if (std::max(-span.first, span.last) <= max_receptive_radius) continue;
        return Status(Error::unsupported, "an output depends on samples over ",
                      max_receptive_radius, " away");
      }
    }
    return {};
  }

  const ModelGraph& graph_;
  FindOperator find_operator_;
  Plan plan_;
  PlanBuilder builder_;
  Scales scales_[2];
  std::vector<int> graph_indices_;  ///< For each of Plan::layers, its index in the graph.
  std::vector<Value> values_;       ///< For each of Plan::layers, its output.
};

}  // namespace pelnet::detail

// The one way from a model to the plans of its streams. A tool's Engine takes the only plan, and a
// Network joins all of them into a program (compile_network.hpp).
#pragma once

#include "pelnet/engine/compile/compiled_model.hpp"
#include "pelnet/engine/compile/planner.hpp"
#include "pelnet/engine/operators.hpp"

namespace pelnet::detail {

PELNET_COLD inline Result<CompiledModel> compile_model(const ModelData& model) {
  PELNET_TRY_VALUE(graph, GraphReader(model).read());
  CompiledModel compiled{std::move(graph), {}, {}, {}, MemoryBudget(model)};
  compiled.barriers = count_barriers(compiled.graph);
  compiled.streams = find_streams(compiled.graph, compiled.barriers);
  for (const Stream& stream : compiled.streams) {
    PELNET_TRY_VALUE(plan, Planner(compiled.graph, find_operator, compiled.budget).run(stream));
    compiled.plans.push_back(std::move(plan));
  }
  return compiled;
}

/// Returns the plan that makes the only output of a model without whole tensors.
PELNET_COLD inline Result<Plan> take_only_plan(CompiledModel& compiled) {
  for (std::size_t s = 0; s < compiled.streams.size(); ++s) {
    if (!compiled.streams[s].outputs.empty()) return std::move(compiled.plans[s]);
  }
  // The output is the input itself, so a stream without layers copies it.
  Stream copy;
  copy.inputs = {compiled.graph.inputs[0].layer};
  return Planner(compiled.graph, find_operator, compiled.budget).run(copy);
}

/// A tool gives one picture and takes one, so its model must be a single stream.
PELNET_COLD inline Result<Plan> compile_for_tool(const ModelData& model) {
  PELNET_TRY_VALUE(compiled, compile_model(model));
  const ModelGraph& graph = compiled.graph;
  for (const GraphLayer& layer : graph.layers) {
    if (!takes_whole_tensors(*layer.layer) && layer.kind != LayerKind::alias) continue;
    return Status(Error::unsupported, "layer '", layer.layer->name,
                  "' takes whole tensors, as only a Network can");
  }
  if (graph.inputs.size() > 1 || graph.outputs.size() > 1)
    return Status(Error::unsupported, "only a Network takes several inputs or outputs");
  if (!graph.inputs[0].port.limits.empty())
    return Status(Error::unsupported, "only a Network takes an input with 'limits'");
  PELNET_TRY_VALUE(plan, take_only_plan(compiled));
  const std::vector<Formula>& shape = graph.inputs[0].port.shape;
  if (!shape.empty()) plan.input_sides = {shape[nchw::row], shape[nchw::column]};
  return std::move(plan);
}

}  // namespace pelnet::detail

// Turns a compiled model into a program. It puts the streams and the layers on whole tensors in
// order, and gives them the buffers that connect them.
//
// The host is the caller, whose input and output tensors may have any strides. A dense buffer has
// no gaps between its elements, and layers on whole tensors use only those.
#pragma once

#include "pelnet/engine/compile/compiled_model.hpp"
#include "pelnet/engine/compile/slot_allocator.hpp"
#include "pelnet/engine/compile/whole_layer.hpp"
#include "pelnet/engine/run/program.hpp"
#include "pelnet/engine/run/stream_stage.hpp"

namespace pelnet::detail {

class ProgramBuilder {
 public:
  /// It takes the plans out of `compiled`.
  ProgramBuilder(CompiledModel& compiled, MakeWholeStage make_whole_stage)
      : compiled_(compiled),
        graph_(compiled.graph),
        make_whole_stage_(make_whole_stage),
        results_(graph_.layers.size()) {}

  Result<Program> run() {
    program_.is_float = graph_.is_float;
    program_.file_values = compiled_.budget.file_values();
    for (const GraphLayer& layer : graph_.layers)
      program_.layers.push_back({layer.layer->name, layer.channels});
    add_ports();

    // streams.hpp explains this order.
    const std::vector<int>& barriers = compiled_.barriers;
    const int most_barriers = *std::max_element(barriers.begin(), barriers.end());
    for (int count = 0; count <= most_barriers; ++count) {
      for (int index = 0; index < graph_.size(); ++index) {
        const bool is_due = barriers[static_cast<std::size_t>(index)] == count;
        if (is_due && graph_[index].kind == LayerKind::whole) PELNET_TRY(add_whole_layer(index));
      }
      for (std::size_t s = 0; s < compiled_.streams.size(); ++s) {
        const Stream& stream = compiled_.streams[s];
        if (stream.barriers == count) add_stream(stream, std::move(compiled_.plans[s]));
      }
    }
    add_output_transfers();
    assign_slots();
    return std::move(program_);
  }

 private:
  /// A buffer lies in a slot of scratch, or elsewhere if it is a host's tensor or a constant.
  enum class Memory { scratch, elsewhere };

  /// This says where a layer's result can be found.
  struct LayerResult {
    std::optional<int> host_buffer;   ///< Only an input of the model has one.
    std::optional<int> dense_buffer;  ///< It is set once a stage has written the result.
    /// The stage that computes the layer, if it works on whole tensors.
    const Stage* whole_stage = nullptr;
  };

  LayerResult& result_of(int layer) { return results_[static_cast<std::size_t>(layer)]; }

  int add_buffer(Memory memory) {
    buffer_memory_.push_back(memory);
    return static_cast<int>(buffer_memory_.size()) - 1;
  }

  void add_ports() {
    for (const GraphPort& input : graph_.inputs) {
      Port& port = program_.inputs.emplace_back(input.port);
      port.buffer = add_buffer(Memory::elsewhere);
      result_of(input.layer).host_buffer = port.buffer;
    }
    for (const GraphPort& output : graph_.outputs) {
      Port& port = program_.outputs.emplace_back(output.port);
      port.buffer = add_buffer(Memory::elsewhere);
    }
  }

  void add_transfer(int layer, Transfer direction, int from_buffer, int to_buffer) {
    const auto stage = std::make_shared<TransferStage>(graph_[layer].format, direction);
    stage->name = graph_[layer].layer->name;
    stage->inputs = {from_buffer};
    stage->outputs = {to_buffer};
    stage->saturates = direction == Transfer::from_host;
    program_.stages.push_back(stage);
  }

  /// Returns the dense buffer that holds a layer's result. For an input of the model, the first
  /// call adds the stage that copies it from the host.
  int dense_buffer_of(int layer) {
    while (graph_[layer].kind == LayerKind::alias) layer = graph_[layer].inputs[0];
    LayerResult& result = result_of(layer);
    if (!result.dense_buffer) {
      // Any other layer has run by now, and a stream keeps all that later stages read.
      PELNET_ASSERT(result.host_buffer.has_value());
      result.dense_buffer = add_buffer(Memory::scratch);
      add_transfer(layer, Transfer::from_host, *result.host_buffer, *result.dense_buffer);
    }
    return *result.dense_buffer;
  }

  Status add_whole_layer(int index) {
    const GraphLayer& declared = graph_[index];
    const Layer& layer = *declared.layer;
    WholeLayer reader{{*graph_.model, layer, declared.format}, {}};
    for (const int input : declared.inputs)
      reader.producers.push_back(result_of(input).whole_stage);
    PELNET_TRY_VALUE(stage, make_whole_stage_(reader));
    compiled_.budget.spend(stage->unpacked_words());
    PELNET_TRY(compiled_.budget.check(layer));

    const bool is_constant = stage->constant() != nullptr;
    stage->name = layer.name;
    stage->saturates = !is_constant;
    for (const int input : declared.inputs) stage->inputs.push_back(dense_buffer_of(input));
    const int buffer = add_buffer(is_constant ? Memory::elsewhere : Memory::scratch);
    stage->outputs = {buffer};
    result_of(index).dense_buffer = buffer;
    result_of(index).whole_stage = stage.get();
    program_.stages.push_back(stage);
    return {};
  }

  /// A stream reads and writes the host's tensors directly, whatever their strides.
  void add_stream(const Stream& stream, Plan plan) {
    note_costs(stream, plan);
    if (stream.outputs.empty()) return;
    std::vector<int> channels;
    for (const Stream::Output& output : stream.outputs)
      channels.push_back(graph_[output.layer].channels);
    const auto stage = std::make_shared<StreamStage>(std::make_shared<const Plan>(std::move(plan)),
                                                     std::move(channels));
    stage->name = graph_[stream.outputs.back().layer].layer->name;
    for (const int input : stream.inputs) {
      const std::optional<int> host_buffer = result_of(input).host_buffer;
      stage->inputs.push_back(host_buffer ? *host_buffer : dense_buffer_of(input));
    }
    for (const Stream::Output& output : stream.outputs) {
      const int buffer =
          output.port ? program_.outputs[*output.port].buffer : add_buffer(Memory::scratch);
      if (!output.port) result_of(output.layer).dense_buffer = buffer;
      stage->outputs.push_back(buffer);
    }
    program_.stages.push_back(stage);
  }

  /// Copies each layer's count of multiply-adds from the plan to the program. The plan lists the
  /// stream's layers in the same order, with its inputs between them.
  void note_costs(const Stream& stream, const Plan& plan) {
    auto planned = plan.layers.begin();
    for (const int index : stream.layers) {
      LayerCost& cost = program_.layers[static_cast<std::size_t>(index)];
      while (planned->name != cost.name) ++planned;
      cost.macs = planned->macs;
    }
  }

  /// Copies to the host each output that no stream writes.
  void add_output_transfers() {
    for (std::size_t i = 0; i < graph_.outputs.size(); ++i) {
      const int layer = graph_.outputs[i].layer;
      if (graph_[layer].kind == LayerKind::picture) continue;
      const int source = dense_buffer_of(layer);
      add_transfer(layer, Transfer::to_host, source, program_.outputs[i].buffer);
    }
  }

  /// A buffer lives from the stage that writes it to the last stage that reads it.
  void assign_slots() {
    const auto& stages = program_.stages;
    std::vector<std::size_t> last_reader(buffer_memory_.size());
    for (std::size_t s = 0; s < stages.size(); ++s) {
      for (const int input : stages[s]->inputs) last_reader[static_cast<std::size_t>(input)] = s;
    }
    SlotAllocator allocator;
    program_.slot_of_buffer.assign(buffer_memory_.size(), no_slot);
    for (std::size_t s = 0; s < stages.size(); ++s) {
      for (const int output : stages[s]->outputs) {
        const auto buffer = static_cast<std::size_t>(output);
        if (buffer_memory_[buffer] != Memory::scratch) continue;
        const std::size_t slot = allocator.take(s, std::max(last_reader[buffer], s));
        program_.slot_of_buffer[buffer] = static_cast<int>(slot);
      }
    }
    program_.slot_count = allocator.count();
  }

  CompiledModel& compiled_;
  const ModelGraph& graph_;
  MakeWholeStage make_whole_stage_;
  std::vector<LayerResult> results_;   ///< There is one for each layer.
  std::vector<Memory> buffer_memory_;  ///< There is one for each buffer.
  Program program_;
};

}  // namespace pelnet::detail

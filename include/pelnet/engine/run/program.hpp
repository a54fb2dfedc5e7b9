// A program is a compiled model as Network runs it: stages in order, and the buffers between them.
// ../engine.hpp defines the engine's words, and ../compile/program_builder.hpp makes programs.
//
// A call lays out the host's scratch like this:
//
//     [ table of buffers | table of slots | slot 0 | slot 1 | ... | the running stage's own ]
//
// A slot holds one buffer after another, whose lifetimes do not overlap.
#pragma once

#include <memory>

#include "pelnet/engine/run/plan.hpp"
#include "pelnet/engine/run/port.hpp"
#include "pelnet/engine/run/stage.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// This is the slot of a constant, and of a buffer of the host's.
inline constexpr int no_slot = -1;

struct Program {
  std::vector<std::shared_ptr<const Stage>> stages;
  std::vector<Port> inputs;
  std::vector<Port> outputs;
  std::vector<int> slot_of_buffer;  ///< It has an entry for every buffer.
  std::size_t slot_count = 0;
  std::vector<LayerCost> layers;  ///< It has an entry for every layer of the model.
  bool is_float = true;
  std::size_t file_values = 0;  ///< The numbers in the model's tensors, which pay for its work.

  /// The start of a call's scratch.
  struct Tables {
    Buffer* buffers;
    std::uint64_t* slot_offsets;
  };

  Tables take_tables(Arena& arena) const {
    return {arena.take<Buffer>(slot_of_buffer.size()), arena.take<std::uint64_t>(slot_count)};
  }

  /// Returns the scratch that is enough to find all shapes.
  std::size_t measuring_scratch() const {
    Arena counter;
    take_tables(counter);
    std::size_t most = 0;
    for (const auto& stage : stages) most = std::max(most, stage->measuring_scratch());
    return counter.size() + most;
  }

  /// Returns the scratch that every call needs. If the model is only streams, no call needs more.
  std::size_t least_scratch(const Context& context) const {
    Arena counter;
    take_tables(counter);
    std::size_t most = 0;
    for (const auto& stage : stages) most = std::max(most, stage->least_scratch(context));
    return counter.size() + most;
  }
};

/// One call of a program. The caller sets the inputs' buffers, calls measure(), checks the size of
/// the scratch, sets the outputs' buffers, and calls compute().
class ProgramCall {
 public:
  /// `scratch` has at least `program.measuring_scratch()` bytes.
  ProgramCall(const Program& program, const Scratch& scratch, const Context& context)
      : program_(program) {
    Arena arena(scratch);
    const Program::Tables tables = program.take_tables(arena);
    table_bytes_ = arena.size();
    PELNET_ASSERT(scratch.size >= table_bytes_);
    after_tables_ = {arena.take<std::byte>(0), scratch.size - table_bytes_};
    slot_offsets_ = tables.slot_offsets;
    const Buffer unset{{}, program.is_float};
    std::uninitialized_fill_n(tables.buffers, program.slot_of_buffer.size(), unset);
    call_.buffers = tables.buffers;
    call_.context = context;
    call_.work = &work_;
    call_.scratch = after_tables_;
  }

  ProgramCall(const ProgramCall&) = delete;
  ProgramCall& operator=(const ProgramCall&) = delete;

  Buffer& operator[](const Port& port) const { return call_.buffers[port.buffer]; }
  /// Returns the `h` and `w` of the model's formulas, once measure() has run.
  const SizeVariables& variables() const { return call_.variables; }

  /// Finds every shape from those of the inputs. Returns the scratch that the call needs.
  Result<std::size_t> measure() {
    bind_variables();
    for (const Port& port : program_.inputs) PELNET_TRY(check_input(port));
    // The table holds each slot's size at first.
    std::uint64_t* const slot_bytes = slot_offsets_;
    std::fill_n(slot_bytes, program_.slot_count, 0);
    std::uint64_t stage_bytes = 0;
    for (const auto& stage : program_.stages) {
      PELNET_TRY_VALUE(own_bytes, stage->measure(call_));
      stage_bytes = std::max(stage_bytes, own_bytes);
      for (const int output : stage->outputs) {
        const int slot = slot_of(output);
        if (slot == no_slot) continue;
        const TensorShape& shape = call_.buffers[output].shape();
        if (!sane(shape)) return too_large(stage->name, shape);
        const std::uint64_t bytes = dense_bytes(shape.count(), program_.is_float);
        slot_bytes[slot] = std::max(slot_bytes[slot], bytes);
      }
      work_ +=
          work_of_element * (elements_in_slots(stage->inputs) + elements_in_slots(stage->outputs));
    }
    double input_elements = 0;
    for (const Port& port : program_.inputs) input_elements += elements_of(port.buffer);
    PELNET_TRY(check_work(work_, input_elements, static_cast<double>(program_.file_values)));
    for (std::size_t slot = 0; slot < program_.slot_count; ++slot) {
      const std::uint64_t bytes = slot_bytes[slot];
      slot_offsets_[slot] = all_slot_bytes_;
      all_slot_bytes_ += bytes;
    }
    const std::uint64_t total = table_bytes_ + all_slot_bytes_ + stage_bytes;
    if (total > SIZE_MAX / 2) return out_of_memory();
    return static_cast<std::size_t>(total);
  }

  /// Runs the stages. The scratch has as many bytes as measure() asked for.
  void compute(Isa level, std::atomic<std::size_t>* saturations) {
    PELNET_ASSERT(all_slot_bytes_ <= after_tables_.size);
    const auto slot_bytes = static_cast<std::size_t>(all_slot_bytes_);
    call_.scratch = {first_slot() + slot_bytes, after_tables_.size - slot_bytes};
    call_.level = level;
    call_.saturations = saturations;
    const bool counts = saturations != nullptr && !program_.is_float;
    for (const auto& stage : program_.stages) {
      for (const int output : stage->outputs) give_memory(output, *stage);
      stage->compute(call_);
      if (counts && stage->saturates) count_saturations(call_.buffers[stage->outputs[0]]);
    }
  }

 private:
  static Status too_large(const std::string& layer, const TensorShape& shape) {
    return Status(Error::unsupported, "layer '", layer, "' would keep ", ShapeText(shape),
                  " elements at once; run the model on smaller blocks");
  }

  int slot_of(int buffer) const {
    return program_.slot_of_buffer[static_cast<std::size_t>(buffer)];
  }
  double elements_of(int buffer) const {
    const TensorShape& shape = call_.buffers[buffer].shape();
    double elements = 1;
    for (int axis = 0; axis < shape.rank; ++axis) elements *= shape.sides[axis];
    return elements;
  }
  double elements_in_slots(const std::vector<int>& buffers) const {
    double sum = 0;
    for (const int buffer : buffers) sum += slot_of(buffer) != no_slot ? elements_of(buffer) : 0;
    return sum;
  }
  std::byte* first_slot() const { return static_cast<std::byte*>(after_tables_.data); }

  /// `h` and `w` are the size of the first input, if that is a picture without a stated shape.
  /// Otherwise each takes the first side whose formula is just that variable.
  void bind_variables() {
    int* const values = call_.variables.values;
    const Port& first = program_.inputs[0];
    if (first.is_picture() && first.shape.empty()) {
      values[y_axis] = (*this)[first].shape().sides[nchw::row];
      values[x_axis] = (*this)[first].shape().sides[nchw::column];
      return;
    }
    for (const Port& port : program_.inputs) {
      for (std::size_t a = 0; a < port.shape.size(); ++a) {
        const std::optional<int> variable = port.shape[a].lone_variable();
        if (variable && values[*variable] == 0) values[*variable] = (*this)[port].shape().sides[a];
      }
    }
  }

  Status check_input(const Port& port) const {
    const RawView& given = (*this)[port].view;
    RawView wanted = given;
    wanted.shape.rank = port.is_picture() ? nchw::rank : static_cast<int>(port.shape.size());
    for (std::size_t a = 0; a < port.shape.size(); ++a)
      wanted.shape.sides[a] = port.shape[a](call_.variables);
    if (port.is_picture()) wanted.shape.sides[nchw::channel] = port.channels;
    if (wanted.shape == given.shape) return check_limits(port);
    return Status(Error::invalid_argument, "input '", port.name, "' is ",
                  ShapeText(port.in_host_order(given).shape), ", where the model holds only for ",
                  ShapeText(port.in_host_order(wanted).shape));
  }

  Status check_limits(const Port& port) const {
    for (const SizeLimit& limit : port.limits) {
      const int value = limit.value(call_.variables);
      if (limit.least <= value && value <= limit.most) continue;
      return Status(Error::invalid_argument, "input '", port.name, "' is ",
                    ShapeText(port.in_host_order((*this)[port].view).shape),
                    ", where the model holds only while ", limit.text, " is ", limit.least, " to ",
                    limit.most, "; import it for this size");
    }
    return {};
  }

  /// Points an output of a stage at its slot or its constant. One of the host's has memory already.
  void give_memory(int buffer, const Stage& stage) {
    RawView& view = call_.buffers[buffer].view;
    const int slot = slot_of(buffer);
    if (slot != no_slot) {
      view = {first_slot() + slot_offsets_[slot], view.shape};
    } else if (const void* const constant = stage.constant()) {
      view = {static_cast<std::byte*>(const_cast<void*>(constant)), view.shape};
    }
  }

  void count_saturations(const Buffer& buffer) const {
    const auto* const samples = buffer.as<std::int16_t>();
    const auto is_saturated = [](int sample) { return Format{Sample::i16}.is_saturated(sample); };
    const auto count = std::count_if(samples, samples + buffer.shape().count(), is_saturated);
    *call_.saturations += static_cast<std::size_t>(count);
  }

  const Program& program_;
  StageCall call_;
  std::size_t table_bytes_ = 0;
  Scratch after_tables_;
  std::uint64_t* slot_offsets_ = nullptr;  ///< They count bytes from the first slot.
  std::uint64_t all_slot_bytes_ = 0;
  double work_ = 0;
};

}  // namespace pelnet::detail

// Runs a model's stages, with the tensors between them in the caller's scratch.
#pragma once

#include <tuple>

#include "pelnet/engine/plan.hpp"
#include "pelnet/engine/stage.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// An input or an output of the model.
struct Port {
  std::string name;
  int buffer = 0;
  Format format;
  int unit = 1;
  int channels = 0;            ///< of a picture
  std::vector<Formula> shape;  ///< of an input, if it is not any size of picture
  /// The host's axis a is the model's `axes[a]`, and the model's the host's `inverse[a]`.
  std::vector<int> axes, inverse;
};

struct Program {
  std::vector<std::shared_ptr<const Stage>> stages;
  std::vector<Port> inputs, outputs;
  /// For each buffer, the part of the scratch that it takes while it lives, or -1 if it needs none.
  std::vector<int> slots;
  std::size_t slot_count = 0;
  std::vector<LayerCost> layers;
  bool real = true;

  /// Enough to find all shapes; and for a model that streams, to run it.
  std::size_t least_scratch(const Context& context) const {
    Arena arena;
    take_tables(arena);
    std::size_t most = 0;
    for (const auto& stage : stages) most = std::max(most, stage->least_scratch(context));
    return arena.size() + most;
  }

  /// One call. The inputs' views are set, then it is measured, and then it gets the outputs'.
  class Call {
   public:
    /// `scratch` has at least `least_scratch` bytes.
    Call(const Program& program, const Scratch& scratch, const Context& context)
        : program_(program), size_(scratch.size), arena_(scratch) {
      std::tie(run_.buffers, slot_bytes_) = program.take_tables(arena_);
      std::uninitialized_fill_n(run_.buffers, program.slots.size(), Buffer{{}, program.real});
      run_.context = context;
      run_.scratch = rest(0);
    }

    Buffer& operator[](const Port& port) const { return run_.buffers[port.buffer]; }

    /// Finds every shape from those of the inputs, and gives the scratch that the call needs.
    Result<std::size_t> measure() {
      PELNET_TRY(check_inputs());
      std::fill_n(slot_bytes_, program_.slot_count, 0);
      std::uint64_t bytes = 0;
      for (const auto& stage : program_.stages) {
        PELNET_TRY_VALUE(own, stage->measure(run_));
        bytes = std::max(bytes, own);
        for (const int output : stage->outputs) {
          const int slot = program_.slots[static_cast<std::size_t>(output)];
          const TensorShape& shape = run_.buffers[output].shape();
          if (slot < 0) continue;
          if (!sane(shape)) return too_large(stage->name, shape);
          slot_bytes_[slot] =
              std::max(slot_bytes_[slot], dense_bytes(shape.count(), program_.real));
        }
      }
      // Each slot's size becomes its place.
      for (std::size_t i = 0; i < program_.slot_count; ++i)
        between_ += std::exchange(slot_bytes_[i], between_);
      bytes += between_ + arena_.size();
      if (bytes > SIZE_MAX / 2) return out_of_memory();
      return static_cast<std::size_t>(bytes);
    }

    /// Once the scratch is known to be enough.
    void compute(Isa level, std::atomic<std::size_t>* saturations) {
      run_.level = level;
      run_.saturations = saturations;
      run_.scratch = rest(static_cast<std::size_t>(between_));
      for (const auto& stage : program_.stages) {
        for (const int output : stage->outputs) place(output, stage->constant());
        stage->compute(run_);
        if (saturations != nullptr && !program_.real && stage->saturates) count_saturations(*stage);
      }
    }

   private:
    static Status too_large(const std::string& layer, const TensorShape& shape) {
      return Status(Error::unsupported, "layer '", layer, "' would keep ", ShapeText(shape),
                    " elements at once; run the model on smaller blocks");
    }

    Scratch rest(std::size_t skipped) {
      return {arena_.take<std::byte>(0) + skipped, size_ - arena_.size() - skipped};
    }

    Status check_inputs() {
      for (const Port& port : program_.inputs) {
        const TensorShape& shape = (*this)[port].shape();
        for (std::size_t a = 0; a < port.shape.size(); ++a) {
          const int variable = port.shape[a].variable();
          if (variable >= 0 && run_.free.sides[variable] == 0)
            run_.free.sides[variable] = shape.sides[a];
        }
      }
      if (const Port& first = program_.inputs[0]; first.channels > 0 && first.shape.empty())
        std::copy_n((*this)[first].shape().sides + 2, 2, run_.free.sides);
      for (const Port& port : program_.inputs) {
        const TensorView<std::byte>& given = (*this)[port].view;
        TensorView<std::byte> wanted = given;
        wanted.shape.rank = port.channels > 0 ? 4 : static_cast<int>(port.shape.size());
        for (std::size_t a = 0; a < port.shape.size(); ++a)
          wanted.shape.sides[a] = port.shape[a](run_.free);
        if (port.channels > 0) wanted.shape.sides[1] = port.channels;
        if (wanted.shape == given.shape) continue;
        return Status(Error::invalid_argument, "input '", port.name, "' is ",
                      ShapeText(permuted(given, port.axes).shape),
                      ", where the model holds only for ",
                      ShapeText(permuted(wanted, port.axes).shape));
      }
      return {};
    }

    void place(int index, const void* constant) {
      TensorView<std::byte>& view = run_.buffers[index].view;
      const int slot = program_.slots[static_cast<std::size_t>(index)];
      if (constant != nullptr)
        view = {static_cast<std::byte*>(const_cast<void*>(constant)), view.shape};
      if (slot >= 0) view = {arena_.take<std::byte>(0) + slot_bytes_[slot], view.shape};
    }

    void count_saturations(const Stage& stage) const {
      const Buffer& made = run_.buffers[stage.outputs[0]];
      const auto* const samples = made.as<std::int16_t>();
      *run_.saturations += static_cast<std::size_t>(
          std::count_if(samples, samples + made.shape().count(),
                        [](int x) { return Format{Sample::i16}.at_an_end(x); }));
    }

    const Program& program_;
    std::size_t size_;
    Arena arena_;
    Run run_;
    std::uint64_t* slot_bytes_ = nullptr;
    std::uint64_t between_ = 0;  ///< bytes of all slots
  };

 private:
  std::pair<Buffer*, std::uint64_t*> take_tables(Arena& arena) const {
    return {arena.take<Buffer>(slots.size()), arena.take<std::uint64_t>(slot_count)};
  }
};

#if defined(PELNET_DISPATCH)
Result<Program> make_program(const ModelData& model);
#endif

}  // namespace pelnet::detail

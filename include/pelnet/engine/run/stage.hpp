// A stage is a part of a program that runs to its end before the next one starts: a stream, a layer
// on whole tensors, or a transfer to or from the host. ../engine.hpp defines the engine's words.
#pragma once

#include <string>

#include "pelnet/core/context.hpp"
#include "pelnet/engine/run/buffer.hpp"
#include "pelnet/engine/run/format.hpp"
#include "pelnet/engine/run/formula.hpp"

namespace pelnet::detail {

class StreamRunner;

/// What every stage is given in one call of a program.
struct StageCall {
  Buffer* buffers = nullptr;  ///< All buffers of the program.
  SizeVariables variables;
  Scratch scratch;  ///< It belongs to the stage that is running.
  Context context;
  Isa level = Isa::automatic;
  std::atomic<std::size_t>* saturations = nullptr;  ///< It is null unless the host counts them.
  /// `measure` adds its operations here (work.hpp). The program itself counts the elements of the
  /// buffers that lie in scratch.
  double* work = nullptr;
};

/// The bytes of scratch that a stage needs, or why it refuses its inputs' shapes.
using ScratchNeed = Result<std::uint64_t>;

/// Stages are immutable once they are in a program, since all calls share them.
class Stage {
 public:
  virtual ~Stage() = default;

  /// Returns the scratch that `measure` needs.
  virtual std::size_t measuring_scratch() const { return 0; }
  /// Returns the scratch that a stream needs for `compute`, whatever the shapes.
  virtual std::size_t least_scratch(const Context& /*context*/) const { return 0; }
  /// Sets the shapes of the outputs from those of the inputs.
  virtual ScratchNeed measure(const StageCall& call) const = 0;
  /// Fills the outputs. `measure` has succeeded, so nothing can fail.
  virtual void compute(const StageCall& call) const = 0;
  /// Returns the memory that the stage took at load, beyond the model's own tensors.
  virtual std::size_t unpacked_words() const { return 0; }
  /// Returns the elements of an output that never changes and so takes no scratch, or null.
  virtual const void* constant() const { return nullptr; }
  /// Returns what runs the stage if it is a stream, or null. A tool can then supply its rows.
  virtual const StreamRunner* stream() const { return nullptr; }

  std::string name;
  std::vector<int> inputs;   ///< Indices into StageCall::buffers.
  std::vector<int> outputs;  ///< The same.
  /// The program counts the saturated samples of the one output. A stream counts its own.
  bool saturates = false;

 protected:
  const Buffer& in(const StageCall& call, std::size_t index = 0) const {
    return call.buffers[inputs[index]];
  }
  Buffer& out(const StageCall& call, std::size_t index = 0) const {
    return call.buffers[outputs[index]];
  }

  template <class... Parts>
  Status refuse(const Parts&... parts) const {
    return Status(Error::invalid_argument, "the inputs' sizes do not suit layer '", name,
                  "': ", parts...);
  }
};

}  // namespace pelnet::detail

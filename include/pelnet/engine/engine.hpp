// The engine runs a model. This header has its interface for tools, and defines the engine's terms.
//
//     weights file      layers      conv - conv - add - reshape - matmul - picture - conv
//                                   \_______________/      |        |                 |
//     compile_model()   streams          stream            |        |              stream
//                                          |               |        |                 |
//     Network           program     [    stage    ]    [ stage ][ stage ]         [ stage ]
//                                          |
//     Engine            plan        input node - node - node - node      each has a step and a ring
//                                          |
//     each call         tiles       a rectangle of the output, which one worker computes row by row
//
// layer     An entry in the weights file. It works on pictures, or on whole tensors.
// picture   A tensor of channels, rows and columns that can be computed row by row.
// stream    Picture layers that are connected, with no layer on whole tensors between them. They
//           run together, row by row.
// plan      A compiled stream: its nodes, and the layout of their rings.
// node      One picture of features in a plan. A layer becomes any number of nodes, or none.
// step      The code that computes one row of a node.
// ring      The few rows of a node that are in memory.
// tile      A rectangle of a stream's output: one vertical strip of one horizontal band.
// halo      The positions around a tile that it must also load or compute for its own outputs.
// iteration The work that takes a tile one output row further.
// word      32 bits that hold one, two or four channels of one position (run/word_row.hpp).
// program   A compiled model: its stages in order, and the buffers between them.
// stage     A part of a program that ends before the next starts: a stream, a layer on whole
//           tensors, or a transfer to or from the host.
// buffer    A whole tensor that a stage reads or writes.
// slot      A region of scratch that rings, or buffers, with disjoint lifetimes take in turn.
//
// The accumulators that a kernel keeps in registers belong to a "micro-kernel", and Intel AMX's
// matrices are "tile registers". Neither is called a tile.
//
// Includes point one way:  run/  <-  compile/  <-  operators/  <-  the headers in this folder.
//
// run/        The executor, and the data that it runs. It knows nothing of weights files, and it
//             never allocates during a call.
// compile/    What happens at load: validation, lowering, overflow proofs, packing, memory layout.
// operators/  A file for each operator, with its lowering and any step or stage of its own.
#pragma once

#include "pelnet/engine/compile/layer_reader.hpp"
#include "pelnet/engine/run/stream_runner.hpp"
#if !defined(PELNET_DISPATCH)
#include "pelnet/engine/compile.hpp"
#endif

namespace pelnet::detail {

#if defined(PELNET_DISPATCH)
// The code that compiles models is slow to build, so pelnet::dispatch holds it (src/planner.cpp).
Result<Plan> make_plan(const ModelData& model);
#else
inline Result<Plan> make_plan(const ModelData& model) { return compile_for_tool(model); }
#endif

/// Runs a model that is one stream, with one input and one output. The tool supplies and takes the
/// rows itself, so no picture of features is ever whole in memory.
class Engine : private StreamRunner {
 public:
  static Result<Engine> create(const ModelData& model) {
    return detail::allocating([&]() -> Result<Engine> {
      PELNET_TRY_VALUE(compiled, make_plan(model));
      return Engine(std::move(compiled));
    });
  }
  explicit Engine(Plan plan) : StreamRunner(std::make_shared<const Plan>(std::move(plan))) {}

  using StreamRunner::measuring_scratch;
  using StreamRunner::plan;
  using StreamRunner::scratch_size;
  Format input_format() const { return plan().nodes.front().format; }
  Format output_format() const { return plan().nodes.back().format; }

  /// Returns the size of the output, or why the model refuses an input of this size. `scratch`
  /// needs only measuring_scratch() bytes.
  Result<Size> output_size(Size input, const Scratch& scratch) const {
    const SizeVariables variables{{input.height, input.width}};
    const std::vector<Formula>& sides = plan().input_sides;
    if (!sides.empty()) {
      const Size wanted{sides[x_axis](variables), sides[y_axis](variables)};
      if (wanted.width != input.width || wanted.height != input.height) {
        return Status(Error::invalid_argument, "the model holds only for inputs of ", wanted.width,
                      "x", wanted.height, ", not ", input.width, "x", input.height);
      }
    }
    Size output;
    double work = 0;
    const auto take_size = [&](const TileRunner& measured) {
      output = measured.size(plan().last());
      work = measured.work();
    };
    PELNET_TRY(measure(OneInput{input}, variables, scratch, take_size));
    const double elements = static_cast<double>(input.width) * input.height * plan().input_channels;
    PELNET_TRY(check_work(work, elements, static_cast<double>(plan().file_values)));
    return output;
  }

  /// Computes `region` of the output for an input of this size. `load(row, worker)` fills a WordRow
  /// of the input, and `store(row, worker)` takes one of the output. They run on several threads at
  /// once if the context has them. Each output sample is stored once, but neighbouring tiles load
  /// the input in their halo again.
  template <class Load, class Store>
  Status run(Size input, const Rect& region, const Load& load, const Store& store,
             const Scratch& scratch, const Context& context) const {
    PELNET_TRY_VALUE(level, find_level(context));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    PELNET_TRY_VALUE(output, output_size(input, scratch));
    if (!Plane<int>{nullptr, 0, output.width, output.height}.contains(region)) {
      return Status(Error::invalid_argument, "a ", input.width, "x", input.height,
                    " input gives only a ", output.width, "x", output.height, " output");
    }
    const SizeVariables variables{{input.height, input.width}};
    run_measured(OneInput{input}, variables, region, load, store, scratch, context, level);
    return {};
  }

 private:
  /// This is StreamRunner's `size_of`, which gives each input's size. Here there is only one input.
  struct OneInput {
    Size size;
    Size operator()(int /*port*/) const { return size; }
  };
};

}  // namespace pelnet::detail

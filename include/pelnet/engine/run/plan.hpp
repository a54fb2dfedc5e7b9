// A plan is a compiled stream: a list of nodes that each make one row at a time, and the layout of
// their rings. ../engine.hpp defines the engine's words, and ../compile/planner.hpp makes plans.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pelnet/engine/run/axis.hpp"
#include "pelnet/engine/run/format.hpp"
#include "pelnet/engine/run/formula.hpp"
#include "pelnet/engine/run/work.hpp"

namespace pelnet::detail {

struct StepCall;

/// A step is the code that computes one row of a node. The executor knows no more of an operator
/// than its step and its reach. Steps are immutable, since all workers share them.
class Step {
 public:
  virtual ~Step() = default;

  /// Returns how many bytes `compute` needs in StepCall::scratch.
  virtual std::size_t scratch_bytes() const { return 0; }

  /// Returns the multiply-adds or comparisons for one position of the node. work.hpp limits them.
  virtual std::size_t operations() const { return 0; }

  /// Returns the node's size along `axis`. It is not positive if the step refuses the input's size.
  virtual int output_size(const Reach& reach, int axis, int input_size,
                          const SizeVariables& /*variables*/) const {
    return reach.axes[axis].output_size(input_size);
  }

  virtual void compute(const StepCall& call) const = 0;
};

inline constexpr int no_node = -1;
inline constexpr int no_port = -1;

/// A node is one picture of features in a plan. There are four kinds:
///
///     kind      step   inputs   port   for each of its rows, the executor
///     input     no     no       yes    calls `load`
///     computed  yes    yes      no     calls the step, and then `store` if it is the last node
///     store     no     one      yes    calls `store` for the rows of its input that the row covers
///     pacer     no     stores   no     does nothing
///
/// Only a plan with several outputs has store nodes and a pacer, which is then its last node.
struct Node : Reach {
  std::size_t layer = 0;  ///< The index in Plan::layers of the layer that it came from.
  Format format;
  int channels = 0;
  int planes = 0;  ///< The planes of words that hold its channels.
  /// The earlier nodes that it reads through its reach. They all have one size.
  std::vector<int> inputs;
  /// An earlier node of this one's size, which it reads at the output's own position.
  int residual = no_node;
  std::shared_ptr<const Step> step;
  int port = no_port;  ///< The index of the plan's input that it loads, or output that it stores.
  bool multiplies = false;  ///< It does multiply-adds, and so takes most of the time.
  bool saturates = false;   ///< It may saturate values that do not fit its format.
  double work = 0;          ///< The operations for each position (work.hpp).

  // These place its ring in a worker's scratch. rings.hpp has a picture.
  int ring_rows = 1;
  std::ptrdiff_t plane_stride = 0;  ///< In words.
  std::ptrdiff_t ring_offset = 0;   ///< In words.
};

struct LayerCost {
  std::string name;
  int channels = 0;
  double macs = 0;  ///< Multiply-adds for each position of the stream's input.
};

struct Plan {
  /// Each node comes after those that it reads. The first is an input. The last is the output, or
  /// the pacer if there are several outputs.
  std::vector<Node> nodes;
  std::vector<int> inputs;   ///< The node that holds each input.
  std::vector<int> outputs;  ///< The node that holds each output.
  /// The rows and columns that a tool's input must have. It is empty if any size will do.
  std::vector<Formula> input_sides;
  std::vector<LayerCost> layers;
  int input_channels = 0;   ///< The channels of the first input.
  int output_channels = 0;  ///< The channels of the first output.
  int input_unit = 1;       ///< The integer that stands for 1.0 in the input.
  int output_unit = 1;      ///< The same for the output.
  /// After this many output positions along an axis, every node is in the same phase again.
  int period[2] = {1, 1};
  /// This many iterations fill the rings before the one that makes a tile's first output row.
  int warm_up_iterations = 0;
  int strip = 0;                ///< The width of the widest tile, in output positions.
  std::size_t ring_words = 0;   ///< What one worker's rings take.
  std::size_t step_bytes = 0;   ///< The most scratch that any step needs.
  std::size_t file_values = 0;  ///< The numbers in the model's tensors, which pay for its work.

  const Node& node(int index) const { return nodes[static_cast<std::size_t>(index)]; }
  int last() const { return static_cast<int>(nodes.size()) - 1; }
};

/// Walks a plan from its output to its inputs along one axis. Given `spans[plan.last()]`, it sets
/// every other node's span to the positions that its readers need, padding included.
/// `computed(node, span)` returns the part of a span that the node really computes.
template <class Computed>
void trace_back(const Plan& plan, int axis, Span* spans, const Computed& computed) {
  std::fill_n(spans, plan.last(), Span{});
  for (int n = plan.last(); n > 0; --n) {
    const Node& node = plan.node(n);
    const Span own = computed(n, spans[n]);
    const Span read = node.axes[axis].reads(own);
    for (const int input : node.inputs) spans[input].include(read);
    if (node.residual != no_node) spans[node.residual].include(own);
  }
}

/// This form takes the picture to have no edges.
inline void trace_back(const Plan& plan, int axis, Span* spans) {
  trace_back(plan, axis, spans, [](int /*node*/, Span span) { return span; });
}

}  // namespace pelnet::detail

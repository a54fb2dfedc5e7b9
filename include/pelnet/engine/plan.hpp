// A graph as the executor streams it: nodes that each make one row at a time.
#pragma once

#include <string>
#include <vector>

#include "pelnet/engine/axis.hpp"
#include "pelnet/engine/format.hpp"
#include "pelnet/engine/formula.hpp"

namespace pelnet::detail {

struct StepCall;

/// How a node computes a row. The executor knows no more of an operator than this and its reach.
class Step {
 public:
  virtual ~Step() = default;
  virtual std::size_t scratch_bytes() const { return 0; }
  /// Along `axis`, from its inputs' size. Not positive if the step cannot take that size.
  virtual int size(const Reach& reach, int axis, int from, const FreeSides& /*free*/) const {
    return reach.axes[axis].size(from);
  }
  virtual void compute(const StepCall& call) const = 0;
};

struct Node : Reach {
  std::size_t layer = 0;
  Format format;
  int channels = 0;
  int planes = 0;
  std::vector<int> inputs;           ///< nodes, all of one size, read through the reach
  int residual = -1;                 ///< a node of this one's size, read at the same position
  std::shared_ptr<const Step> step;  ///< null for those that only load or store
  int port = -1;                     ///< which input it loads, or which output it stores
  bool multiplies = false;           ///< and so takes the time; the others only move samples
  bool saturates = false;            ///< it may limit what does not fit its format

  // The ring of rows in scratch memory, in words.
  int depth = 1;
  std::ptrdiff_t plane_stride = 0;
  std::ptrdiff_t offset = 0;
};

struct LayerCost {
  std::string name;
  int channels = 0;
  double macs = 0;  ///< for each input position
};

struct Plan {
  /// The first is an input. The last is the output; of several, it only sets their common pace.
  std::vector<Node> nodes;
  std::vector<int> inputs, outputs;  ///< the node that holds each
  std::vector<Formula> input_sides;  ///< rows and columns, if the first input must have such
  std::vector<LayerCost> layers;
  int input_channels = 0;
  int output_channels = 0;
  int input_unit = 1;  ///< integer steps in 1.0
  int output_unit = 1;
  int period[2] = {1, 1};  ///< output positions after which the schedule repeats
  int lead = 0;            ///< steps that fill the rings before the first output row
  int strip = 0;           ///< the widest tile, in output positions
  std::size_t unpacked_words = 0;
  std::size_t ring_words = 0;
  std::size_t step_bytes = 0;  ///< the most scratch that a step needs

  const Node& node(int index) const { return nodes[static_cast<std::size_t>(index)]; }
  int last() const { return static_cast<int>(nodes.size()) - 1; }
};

/// Given `spans[last]`, finds what each node must supply. `limit(node, span)` cuts a node's span
/// to what it really computes.
template <class Limit>
void trace_back(const Plan& plan, int axis, Span* spans, const Limit& limit) {
  std::fill_n(spans, plan.last(), Span{});
  for (int n = plan.last(); n > 0; --n) {
    const Node& node = plan.node(n);
    const Span own = limit(n, spans[n]), read = node.axes[axis].reads(own);
    for (const int input : node.inputs) spans[input].include(read);
    if (node.residual >= 0) spans[node.residual].include(own);
  }
}

inline void trace_back(const Plan& plan, int axis, Span* spans) {
  trace_back(plan, axis, spans, [](int /*node*/, Span span) { return span; });
}

inline std::vector<Span> trace(const Plan& plan, int axis, Span output) {
  std::vector<Span> spans(plan.nodes.size(), output);
  trace_back(plan, axis, spans.data());
  return spans;
}

}  // namespace pelnet::detail

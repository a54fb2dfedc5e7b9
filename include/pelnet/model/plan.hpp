// A graph reduced to three kinds of node, which the executor streams row by row.
#pragma once

#include <string>
#include <vector>

#include "pelnet/kernels/divisive.hpp"
#include "pelnet/model/packing.hpp"

namespace pelnet::detail {

/// From `first` up to, but without, `last`.
struct Span {
  int first = 0;
  int last = 0;

  bool empty() const { return last <= first; }
  int size() const { return last - first; }
  void include(const Span& other) {
    if (other.empty()) return;
    *this = empty() ? other : Span{std::min(first, other.first), std::max(last, other.last)};
  }
  Span within(int size) const { return {std::max(first, 0), std::min(last, size)}; }
};

/// How a node relates to its inputs along x or y. Position i reads origin(i) + low..high.
struct Axis {
  int up = 1;
  int shift = 0;
  int stride = 1;
  int low = 0;
  int high = 0;
  int growth = 0;  ///< size = (input size * up + growth) / stride

  int size(int input) const { return floor_div(input * up + growth, stride); }
  int origin(int i) const { return (up == 1 ? i + shift : floor_div(i + shift, up)) * stride; }
  int phase(int i) const { return i + shift - floor_div(i + shift, up) * up; }
  Span reads(const Span& span) const {
    return span.empty() ? Span{} : Span{origin(span.first) + low, origin(span.last - 1) + high + 1};
  }
};

/// Copies `bits` of a word from bit `from` of a tap to bit `to` of an output plane.
struct Move {
  Tap source;
  int from = 0;
  int plane = 0;
  int to = 0;
  int bits = 32;
};

/// A tap, by its place in its node's list of rows.
struct Fetch {
  int row = 0;
  int plane = 0;
  int column = 0;
};

struct Node {
  enum class Kind { input, convolve, gather, normalise };

  Kind kind = Kind::input;
  std::size_t layer = 0;
  Format format;
  int planes = 0;
  Axis axes[2];  ///< y, x
  bool edge_padding = false;
  std::vector<int> inputs;
  int residual = -1;
  PackedConv conv;
  std::vector<Tap> rows;  ///< each input row that the taps read, once
  std::vector<Fetch> fetches;
  std::vector<std::vector<Move>> moves;  ///< for each phase, rows first
  GdnRow gdn;
  std::vector<Word> gdn_weights;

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
  std::vector<Node> nodes;  ///< the first is the input and the last the output
  std::vector<LayerCost> layers;
  int input_channels = 0;
  int output_channels = 0;
  int input_unit = 1;  ///< integer steps in 1.0
  int output_unit = 1;
  int period[2] = {1, 1};  ///< output positions after which the schedule repeats
  int lead = 0;            ///< steps that fill the rings before the first output row
  int strip = 0;           ///< the widest tile, in output positions
  std::size_t ring_words = 0;
  std::size_t most_taps = 0;
  std::size_t most_rows = 0;
  std::size_t gdn_words = 0;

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

}  // namespace pelnet::detail

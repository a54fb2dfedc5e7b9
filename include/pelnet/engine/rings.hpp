// The rows that are in scratch memory while a tile runs, and how a step reaches them.
#pragma once

#include "pelnet/engine/plan.hpp"
#include "pelnet/engine/run/word_row.hpp"

namespace pelnet::detail {

struct NodeState {
  int size[2];
  Span rows;     ///< still to compute
  Span columns;  ///< to compute; readers may also use padding on either side
  int origin;    ///< the column at the start of each plane
};

struct Rings {
  const Plan& plan;
  const NodeState* states;
  Word* words;

  /// A ring starts with one plane of padding, which stands for every row outside the picture.
  WordRow row(int n, int y, int x, bool edge_padding) const {
    const Node& node = plan.node(n);
    const NodeState& state = states[n];
    Word* const ring = words + node.offset + (x - state.origin);
    if (edge_padding) y = std::clamp(y, 0, state.size[0] - 1);
    if (y < 0 || y >= state.size[0]) return {y, x, 0, ring, 0};
    return {y, x, 0, ring + (1 + y % node.depth * node.planes) * node.plane_stride,
            node.plane_stride};
  }
};

/// What Step::compute is given. All that the node reaches is ready, padding included.
struct StepCall {
  const Node& node;
  const Rings& rings;
  WordRow out;
  std::byte* scratch;  ///< aligned to a cache line
  Isa level;
  const FreeSides& free;

  /// A row of an input node, `dy` below the origin, from the first column that the outputs read.
  WordRow input(int n, int dy = 0) const {
    const Axis &y = node.axes[0], &x = node.axes[1];
    return rings.row(n, y.origin(out.y) + dy, x.origin(out.x) + x.low, node.edge_padding);
  }
  WordRow residual() const { return rings.row(node.residual, out.y, out.x, false); }
};

}  // namespace pelnet::detail

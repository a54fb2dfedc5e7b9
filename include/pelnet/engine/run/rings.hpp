// The rows that are in scratch memory while a tile runs, and how a step reaches them.
//
// Each node keeps its newest rows in a ring buffer. Row y lies at index y % ring_rows, so a new row
// overwrites the oldest. This is the ring of a node with two planes that feeds a 3x3 convolution,
// just after it has made row 7:
//
//                   origin  columns.first     columns.last
//                      |        |                  |
//     ring_offset ->   [ zero point, zero point, ...             ]   any row outside the picture
//     row 6, plane 0   [ margin | computed samples | margin, slack ]
//            plane 1   [ margin | computed samples | margin, slack ]
//     row 7, plane 0   ...                                           the newest row
//            plane 1   ...
//     row 5, plane 0   ...                                           row 8 will overwrite it
//            plane 1   ...
//                      <-------------- plane_stride --------------->
//
// A plane holds one word of channels for each column (word_row.hpp). The margins hold padding,
// where the tile touches the left or right edge of the picture. The slack is room for kernels to
// run past the last column.
#pragma once

#include "pelnet/core/assert.hpp"
#include "pelnet/engine/run/plan.hpp"
#include "pelnet/engine/run/word_row.hpp"

namespace pelnet::detail {

/// Kernels may read and write this many vectors past the last column that is needed.
inline constexpr int overrun_vectors = 2;

/// What a worker knows about a node while it runs a tile.
struct NodeState {
  int size[2];   ///< The size of the node's whole picture.
  Span rows;     ///< The rows that are still to be computed.
  Span columns;  ///< The columns to compute. Readers may also use the margins on either side.
  int origin;    ///< The column at the start of each plane.
};

struct Rings {
  const Plan& plan;
  const NodeState* states;
  Word* words;

  /// Returns row `y` of node `n` from column `x` on, for reading. The row may be outside the
  /// picture. With zero padding, all planes of such a row are the ring's plane of zero points, so
  /// its stride is 0.
  WordRow row(int n, int y, int x, Padding padding = Padding::zero) const {
    const NodeState& state = states[n];
    const int height = state.size[y_axis];
    if (padding == Padding::edge) y = std::clamp(y, 0, height - 1);
    if (y < 0 || y >= height) return {y, x, 0, padding_plane(n, x), 0};
    // A row is read only after it was computed, and before the ring overwrites it. A node of which
    // the tile needs nothing but margins computes no rows at all.
    PELNET_ASSERT(state.columns.empty() || y < state.rows.first);
    PELNET_ASSERT(state.columns.empty() || y >= state.rows.first - plan.node(n).ring_rows);
    return in_ring(n, y, x);
  }

  /// Returns the row that node `n` computes next.
  WordRow next_row(int n) const {
    const NodeState& state = states[n];
    PELNET_ASSERT(state.rows.first >= 0 && state.rows.first < state.size[y_axis]);
    WordRow row = in_ring(n, state.rows.first, state.columns.first);
    row.count = state.columns.size();
    return row;
  }

 private:
  Word* padding_plane(int n, int x) const {
    return words + plan.node(n).ring_offset + (x - states[n].origin);
  }

  WordRow in_ring(int n, int y, int x) const {
    const Node& node = plan.node(n);
    const int first_plane = 1 + y % node.ring_rows * node.planes;
    return {y, x, 0, padding_plane(n, x) + first_plane * node.plane_stride, node.plane_stride};
  }
};

/// What Step::compute is given. Every sample in the node's reach (the window that it reads, see
/// axis.hpp) is ready, padding included.
struct StepCall {
  const Node& node;
  const Rings& rings;
  WordRow out;
  std::byte* scratch;  ///< It is aligned to a cache line.
  Isa level;
  const SizeVariables& variables;

  /// Returns the row of input node `n` that lies `dy` below Axis::origin() of the output row, which
  /// is unrelated to NodeState::origin. It starts at the first column that the output row reads.
  WordRow input(int n, int dy = 0) const {
    const Axis& y = node.axes[y_axis];
    const Axis& x = node.axes[x_axis];
    // The rings were sized for the node's reach, so a step must keep within it.
    PELNET_ASSERT(dy >= y.low && dy <= y.high);
    return rings.row(n, y.origin(out.y) + dy, x.origin(out.x) + x.low, node.padding);
  }

  /// Returns the row of Node::residual at the output row's own position.
  WordRow residual() const { return rings.row(node.residual, out.y, out.x); }
};

}  // namespace pelnet::detail

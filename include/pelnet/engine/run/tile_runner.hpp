// Runs a plan over one tile of the output, on one worker.
//
// Rows stream through all nodes. Each node keeps only the few rows that are still to be read, so
// nothing is computed twice along the height of a tile:
//
//     for each output row y, starting warm_up_iterations above the tile:   one iteration
//       trace back from row y to the last row that it needs of each node
//       for each node, inputs first:
//         compute the node's rows up to that one
//
// Padding is written only at the edges of the picture. Inside it, a tile computes the halo that it
// needs, so every tiling gives the same bits.
#pragma once

#include "pelnet/core/scratch.hpp"
#include "pelnet/engine/run/rings.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

class TileRunner {
 public:
  /// Takes one worker's memory from `arena`. An arena without memory only counts it.
  TileRunner(const Plan& plan, Arena& arena)
      : plan_(plan),
        states_(arena.take<NodeState>(plan.nodes.size())),
        spans_(arena.take<Span>(plan.nodes.size())),
        step_scratch_(arena.take<std::byte>(plan.step_bytes)),
        rings_{plan, states_, arena.take<Word>(plan.ring_words)} {}

  /// Returns a runner that can only measure, and so takes no memory for rings.
  static TileRunner for_measuring(const Plan& plan, Arena& arena) {
    Arena nothing;
    TileRunner runner(plan, nothing);
    runner.states_ = arena.take<NodeState>(plan.nodes.size());
    return runner;
  }

  /// Finds the size of every node. `size_of(port)` returns the Size of an input.
  template <class SizeOf>
  Status measure(const SizeOf& size_of, const SizeVariables& variables) {
    variables_ = variables;
    for (int n = 0; n <= plan_.last(); ++n) {
      const Node& node = plan_.node(n);
      if (node.inputs.empty()) {
        const Size input = size_of(node.port);
        states_[n].size[y_axis] = input.height;
        states_[n].size[x_axis] = input.width;
        continue;
      }
      for (const int axis : {y_axis, x_axis}) {
        const char* const fault = measure_node(n, axis);
        if (fault == nullptr) continue;
        return Status(Error::invalid_argument, "a ", size_of(0).width, "x", size_of(0).height,
                      " input does not suit layer '", plan_.layers[node.layer].name, "': ", fault);
      }
    }
    return {};
  }

  /// Returns a node's size, once measure() has succeeded.
  Size size(int node) const { return {states_[node].size[x_axis], states_[node].size[y_axis]}; }

  /// Returns the operations for all nodes at their whole sizes, once measure() has succeeded.
  double work() const {
    // Starting a row takes about as long as this many positions.
    constexpr int row_overhead = 2 * max_lanes;
    double sum = 0;
    for (int n = 0; n <= plan_.last(); ++n)
      sum += plan_.node(n).work * (size(n).width + row_overhead) * size(n).height;
    return sum;
  }

  /// Makes run() add the number of saturated samples to `*count`.
  void count_saturations(std::size_t* count) { saturations_ = count; }

  /// Computes a tile of the last node, once measure() has succeeded. `load(row)` fills each input
  /// row, and `store(row)` takes each output row. Both see each row once, from top to bottom.
  template <class Load, class Store>
  void run(Isa level, const Rect& tile, const Load& load, const Store& store) {
    begin_tile(tile);
    for (int y = tile.y - plan_.warm_up_iterations; y < tile.y + tile.height; ++y) {
      spans_[plan_.last()] = {y, y + 1};
      trace_back(plan_, y_axis, spans_);
      for (int n = 0; n <= plan_.last(); ++n) {
        Span& rows = states_[n].rows;
        for (; rows.first < std::min(rows.last, spans_[n].last); ++rows.first)
          compute_next_row(n, level, load, store);
      }
    }
    // The last iteration has brought every node to the end of its rows.
    for (int n = 0; n <= plan_.last(); ++n) PELNET_ASSERT(states_[n].rows.empty());
  }

 private:
  /// Sets a node's size along one axis from its inputs. Returns what is wrong, or null.
  const char* measure_node(int n, int axis) {
    const Node& node = plan_.node(n);
    int largest = 0;
    int smallest = INT32_MAX;
    for (const int input : node.inputs) {
      largest = std::max(largest, states_[input].size[axis]);
      smallest = std::min(smallest, states_[input].size[axis]);
    }
    const int size = node.step ? node.step->output_size(node, axis, largest, variables_)
                               : node.axes[axis].output_size(largest);
    states_[n].size[axis] = size;
    if (size <= 0) return "it is too small";
    // A pacer covers the largest of its outputs, so only a step needs inputs of one size.
    if (!node.step) return nullptr;
    const bool residual_fits =
        node.residual == no_node || states_[node.residual].size[axis] == size;
    return smallest == largest && residual_fits ? nullptr : "its inputs differ in size";
  }

  /// Finds what each node must supply for a span of the output. No node computes positions outside
  /// its picture.
  void trace_tile(int axis, Span output) {
    spans_[plan_.last()] = output;
    trace_back(plan_, axis, spans_,
               [&](int n, Span span) { return span.within(states_[n].size[axis]); });
  }

  void begin_tile(const Rect& tile) {
    PELNET_ASSERT(tile.width <= plan_.strip);
    // Lanes past the end of a row are computed too, and stray bits could be slow as floats.
    if (plan_.node(0).format.type == Sample::f32) std::fill_n(rings_.words, plan_.ring_words, 0);
    trace_tile(x_axis, {tile.x, tile.x + tile.width});
    for (int n = 0; n <= plan_.last(); ++n) place_columns(n, spans_[n]);
    trace_tile(y_axis, {tile.y, tile.y + tile.height});
    for (int n = 0; n <= plan_.last(); ++n) {
      NodeState& state = states_[n];
      state.rows = state.columns.empty() ? Span{} : spans_[n].within(state.size[y_axis]);
    }
  }

  /// Prepares a node's ring to hold the `needed` columns, which include its readers' padding.
  void place_columns(int n, Span needed) {
    const Node& node = plan_.node(n);
    NodeState& state = states_[n];
    state.columns = needed.within(state.size[x_axis]);
    state.origin = needed.first;
    if (!state.columns.empty()) {
      // The left margin grows to whole vectors, which aligns the first computed column.
      const int margin = round_up(state.columns.first - needed.first, max_lanes);
      state.origin = state.columns.first - margin;
    }
    // Every needed column lies in the plane, and so does what kernels touch past the last one.
    PELNET_ASSERT(state.origin <= needed.first);
    PELNET_ASSERT(needed.last - state.origin + overrun_vectors * max_lanes <= node.plane_stride);
    Word* const padding_plane = rings_.words + node.ring_offset;
    std::fill_n(padding_plane, node.plane_stride, node.format.zero_word());
  }

  template <class Load, class Store>
  PELNET_INLINE void compute_next_row(int n, Isa level, const Load& load, const Store& store) {
    const Node& node = plan_.node(n);
    WordRow row = rings_.next_row(n);
    if (node.step) {
      write_margins(node, row);
      node.step->compute({node, rings_, row, step_scratch_, level, variables_});
      if (n == plan_.last()) store(row);
    } else if (node.inputs.empty()) {
      row.port = node.port;
      load(row);
    } else if (node.port != no_port) {
      store_covered_rows(node, row, store);
    }
    if (saturations_ != nullptr && node.saturates) *saturations_ += saturated_samples(node, row);
  }

  /// A store node has the pacer's resolution, so its row `own` covers several of its output's.
  template <class Store>
  void store_covered_rows(const Node& node, const WordRow& own, const Store& store) const {
    const int output = node.inputs[0];
    const int* const size = states_[output].size;
    const Span rows = node.axes[y_axis].reads({own.y, own.y + 1}).within(size[y_axis]);
    const Span columns = node.axes[x_axis].reads({own.x, own.x + own.count}).within(size[x_axis]);
    for (int y = rows.first; y < rows.last; ++y) {
      WordRow row = rings_.row(output, y, columns.first);
      row.count = columns.size();
      row.port = node.port;
      store(row);
    }
  }

  static std::size_t saturated_samples(const Node& node, const WordRow& row) {
    const Format& format = node.format;
    if (format.type == Sample::f32) return 0;
    const int per_word = samples_in_word(format.type);
    std::size_t count = 0;
    for (int c = 0; c < node.channels; ++c) {
      const Word* const words = row.plane(c / per_word);
      const int shift = c % per_word * sample_bits(format.type);
      for (int i = 0; i < row.count; ++i) {
        const Word bits = words[i] >> shift;
        const int sample =
            format.type == Sample::i16 ? static_cast<std::int16_t>(bits) : bits & UINT8_MAX;
        count += format.is_saturated(sample) ? 1U : 0U;
      }
    }
    return count;
  }

  /// Writes padding to the left and right of the input rows that `out` reads. The readers of one
  /// node may pad it differently, so each does this just before it reads.
  void write_margins(const Node& node, const WordRow& out) const {
    const Span columns = node.axes[x_axis].reads({out.x, out.x + out.count});
    const int width = states_[node.inputs[0]].size[x_axis];
    if (columns.first >= 0 && columns.last <= width) return;
    // These two count from columns.first.
    const int left_margin_end = std::min(-columns.first, columns.size());
    const int right_margin_start = std::max(width - columns.first, 0);
    const bool repeats_edge = node.padding == Padding::edge;
    const Span rows = node.axes[y_axis].reads({out.y, out.y + 1});
    for (const int input : node.inputs) {
      const Word zero = plan_.node(input).format.zero_word();
      for (int y = rows.first; y < rows.last; ++y) {
        const WordRow row = rings_.row(input, y, columns.first, node.padding);
        const bool is_all_padding = row.stride == 0;
        if (is_all_padding) continue;
        for (int p = 0; p < plan_.node(input).planes; ++p) {
          Word* const words = row.plane(p);
          for (int i = left_margin_end - 1; i >= 0; --i)
            words[i] = repeats_edge ? words[i + 1] : zero;
          for (int i = right_margin_start; i < columns.size(); ++i)
            words[i] = repeats_edge ? words[i - 1] : zero;
        }
      }
    }
  }

  const Plan& plan_;
  NodeState* states_;
  Span* spans_;  ///< The result of the latest trace, for each node.
  std::byte* step_scratch_;
  Rings rings_;
  SizeVariables variables_;
  std::size_t* saturations_ = nullptr;
};

}  // namespace pelnet::detail

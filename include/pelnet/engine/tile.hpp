// Runs a plan over one tile of the output. Rows stream through all layers, each of which keeps only
// the few rows that are still to be read, so nothing is computed twice along the height.
#pragma once

#include "pelnet/core/scratch.hpp"
#include "pelnet/engine/rings.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

class TileRunner {
 public:
  TileRunner(const Plan& plan, Arena& arena)
      : plan_(plan),
        states_(arena.take<NodeState>(plan.nodes.size())),
        spans_(arena.take<Span>(plan.nodes.size())),
        step_scratch_(arena.take<std::byte>(plan.step_bytes)),
        rings_{plan, states_, arena.take<Word>(plan.ring_words)} {}

  /// Finds every node's size, from `size_of(input)`.
  template <class SizeOf>
  Status measure(const SizeOf& size_of, const FreeSides& free) {
    free_ = free;
    for (int n = 0; n <= plan_.last(); ++n) {
      const Node& node = plan_.node(n);
      for (int a = 0; a < 2; ++a) {
        int& own = states_[n].size[a];
        if (node.inputs.empty()) {
          own = a == 0 ? size_of(node.port).height : size_of(node.port).width;
          continue;
        }
        int from = 0, least = INT32_MAX;
        for (const int input : node.inputs) {
          from = std::max(from, states_[input].size[a]);
          least = std::min(least, states_[input].size[a]);
        }
        own = node.step ? node.step->size(node, a, from, free) : node.axes[a].size(from);
        const bool alike =
            least == from && (node.residual < 0 || states_[node.residual].size[a] == own);
        if (own > 0 && (alike || !node.step)) continue;
        return Status(Error::invalid_argument, "a ", size_of(0).width, "x", size_of(0).height,
                      " input does not suit layer '", plan_.layers[node.layer].name,
                      "': ", own > 0 ? "its inputs differ in size" : "it is too small");
      }
    }
    return {};
  }
  Size size(int node) const { return {states_[node].size[1], states_[node].size[0]}; }

  /// From now on, adds the samples that lie at an end of their format's range to `count`.
  void count_saturations(std::size_t* count) { saturations_ = count; }

  /// After measure(). `load` fills each input row and `store` takes each output row, top to bottom.
  template <class Load, class Store>
  void run(Isa level, const Rect& tile, const Load& load, const Store& store) {
    begin(tile);
    for (int y = tile.y - plan_.lead; y < tile.y + tile.height; ++y) {
      spans_[plan_.last()] = {y, y + 1};
      trace_back(plan_, 0, spans_);
      for (int n = 0; n <= plan_.last(); ++n) {
        Span& rows = states_[n].rows;
        for (; rows.first < std::min(rows.last, spans_[n].last); ++rows.first) {
          const Node& node = plan_.node(n);
          const WordRow row = own_row(n, rows.first);
          if (node.step) {
            pad_inputs(node, row);
            node.step->compute({node, rings_, row, step_scratch_, level, free_});
            if (n == plan_.last()) store(row);
          } else if (node.inputs.empty()) {
            load(row);
          } else if (node.port >= 0) {
            store_covered(node, row, store);
          }
          if (saturations_ != nullptr && node.saturates) *saturations_ += saturated(node, row);
        }
      }
    }
  }

 private:
  void begin(const Rect& tile) {
    // Lanes past a row's end are computed too, and stray bits could be slow as floats.
    if (plan_.node(0).format.type == Sample::f32) std::fill_n(rings_.words, plan_.ring_words, 0);
    spans_[plan_.last()] = {tile.x, tile.x + tile.width};
    trace_back(plan_, 1, spans_, [&](int n, Span span) { return span.within(states_[n].size[1]); });
    for (int n = 0; n <= plan_.last(); ++n) {
      NodeState& state = states_[n];
      state.columns = spans_[n].within(state.size[1]);
      state.origin =
          state.columns.empty()
              ? spans_[n].first
              : state.columns.first - round_up(state.columns.first - spans_[n].first, max_lanes);
      const Node& node = plan_.node(n);
      std::fill_n(rings_.words + node.offset, node.plane_stride, node.format.zero_word());
    }
    spans_[plan_.last()] = {tile.y, tile.y + tile.height};
    trace_back(plan_, 0, spans_, [&](int n, Span span) { return span.within(states_[n].size[0]); });
    for (int n = 0; n <= plan_.last(); ++n) {
      states_[n].rows = states_[n].columns.empty() ? Span{} : spans_[n].within(states_[n].size[0]);
    }
  }

  WordRow own_row(int n, int y) const {
    WordRow row = rings_.row(n, y, states_[n].columns.first, false);
    row.count = states_[n].columns.size();
    row.port = std::max(plan_.node(n).port, 0);
    return row;
  }

  /// The samples of one of several outputs that a row at their common resolution stands for.
  template <class Store>
  void store_covered(const Node& node, const WordRow& own, const Store& store) const {
    const int output = node.inputs[0];
    const Span rows = node.axes[0].reads({own.y, own.y + 1}).within(states_[output].size[0]);
    const Span columns =
        node.axes[1].reads({own.x, own.x + own.count}).within(states_[output].size[1]);
    for (int y = rows.first; y < rows.last; ++y) {
      WordRow row = rings_.row(output, y, columns.first, false);
      row.count = columns.size();
      row.port = node.port;
      store(row);
    }
  }

  static std::size_t saturated(const Node& node, const WordRow& row) {
    const int each = samples_in_word(node.format.type), bits = 32 / each;
    std::size_t count = 0;
    for (int c = 0; each > 1 && c < node.channels; ++c) {
      const Word* const words = row.plane(c / each);
      for (int i = 0, down = c % each * bits; i < row.count; ++i) {
        const int sample =
            each == 2 ? static_cast<std::int16_t>(words[i] >> down) : words[i] >> down & UINT8_MAX;
        count += node.format.at_an_end(sample) ? 1U : 0U;
      }
    }
    return count;
  }

  /// Readers of one node may pad it differently, so each writes the margins just before it reads.
  void pad_inputs(const Node& node, const WordRow& out) const {
    const Span columns = node.axes[1].reads({out.x, out.x + out.count});
    const int width = states_[node.inputs[0]].size[1];
    if (columns.first >= 0 && columns.last <= width) return;
    const int left = std::min(-columns.first, columns.size());
    const int right = std::max(width - columns.first, 0);
    const Span rows = node.axes[0].reads({out.y, out.y + 1});
    for (const int input : node.inputs) {
      const Word zero = plan_.node(input).format.zero_word();
      for (int y = rows.first; y < rows.last; ++y) {
        const WordRow row = rings_.row(input, y, columns.first, node.edge_padding);
        for (int p = 0; row.stride != 0 && p < plan_.node(input).planes; ++p) {
          Word* const words = row.plane(p);
          for (int i = left; i-- > 0;) words[i] = node.edge_padding ? words[i + 1] : zero;
          for (int i = right; i < columns.size(); ++i)
            words[i] = node.edge_padding ? words[i - 1] : zero;
        }
      }
    }
  }

  const Plan& plan_;
  NodeState* states_;
  Span* spans_;
  std::byte* step_scratch_;
  Rings rings_;
  FreeSides free_;
  std::size_t* saturations_ = nullptr;
};

}  // namespace pelnet::detail

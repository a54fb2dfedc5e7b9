// Runs a plan over one tile of the output. Rows stream through all layers, each of which keeps only
// the few rows that are still to be read, so nothing is computed twice along the height.
#pragma once

#include "pelnet/core/scratch.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/model/plan.hpp"

namespace pelnet::detail {

/// `count` positions of row `y` from column `x` on. Each plane has room for two vectors more.
struct WordRow {
  int y;
  int x;
  int count;
  Word* words;
  std::ptrdiff_t stride;

  Word* plane(int index) const { return words + index * stride; }
};

struct EngineKernels {
  void (*convolve[3])(const ConvRow&);
  const RowKernels* rows;
  const GdnKernels* gdn;

  static Result<EngineKernels> find(const Context& context) {
    PELNET_TRY_VALUE(rows, find_kernels<RowKernels>(context));
    const Isa level = resolve(context.isa);
    return EngineKernels{{table_at<ConvKernels<Sample::f32>>(level).convolve,
                          table_at<ConvKernels<Sample::i16>>(level).convolve,
                          table_at<ConvKernels<Sample::u8>>(level).convolve},
                         rows,
                         &table_at<GdnKernels>(level)};
  }
};

class TileRunner {
 public:
  TileRunner(const Plan& plan, Arena& arena)
      : plan_(plan),
        states_(arena.take<State>(plan.nodes.size())),
        spans_(arena.take<Span>(plan.nodes.size())),
        taps_(arena.take<const Word*>(plan.most_taps)),
        rows_(arena.take<WordRow>(plan.most_rows)),
        squares_(arena.take<Word>(plan.gdn_words)),
        rings_(arena.take<Word>(plan.ring_words)) {}

  /// Finds every node's size from the input's.
  Status measure(int width, int height) {
    states_[0].size[0] = height;
    states_[0].size[1] = width;
    for (int n = 1; n <= plan_.last(); ++n) {
      const Node& node = plan_.node(n);
      for (int a = 0; a < 2; ++a) {
        const int from = states_[node.inputs[0]].size[a];
        const int own = states_[n].size[a] = node.axes[a].size(from);
        bool fits = own > 0 && (node.residual < 0 || states_[node.residual].size[a] == own);
        for (const int input : node.inputs) fits = fits && states_[input].size[a] == from;
        if (fits) continue;
        return Status(Error::invalid_argument, "a ", width, "x", height,
                      " input does not suit layer '", plan_.layers[node.layer].name,
                      "': ", own > 0 ? "its inputs differ in size" : "it is too small");
      }
    }
    return {};
  }
  int output_size(int axis) const { return states_[plan_.last()].size[axis]; }

  /// After measure(). `load` fills each input row and `store` takes each output row, top to bottom.
  template <class Load, class Store>
  void run(const EngineKernels& kernels, const Rect& tile, const Load& load, const Store& store) {
    begin(tile);
    for (int y = tile.y - plan_.lead; y < tile.y + tile.height; ++y) {
      spans_[plan_.last()] = {y, y + 1};
      trace_back(plan_, 0, spans_);
      for (int n = 0; n <= plan_.last(); ++n) {
        Span& rows = states_[n].rows;
        for (; rows.first < std::min(rows.last, spans_[n].last); ++rows.first) {
          if (n == 0) {
            load(own_row(0, rows.first));
          } else {
            compute(kernels, n, rows.first);
          }
          if (n == plan_.last()) store(own_row(n, rows.first));
        }
      }
    }
  }

 private:
  struct State {
    int size[2];
    Span rows;     ///< still to compute
    Span columns;  ///< to compute; readers may also use padding on either side
    int origin;    ///< the column at the start of each plane
  };

  void begin(const Rect& tile) {
    // Lanes past a row's end are computed too, and stray bits could be slow as floats.
    if (plan_.node(0).format.type == Sample::f32) std::fill_n(rings_, plan_.ring_words, 0);
    spans_[plan_.last()] = {tile.x, tile.x + tile.width};
    trace_back(plan_, 1, spans_, [&](int n, Span span) { return span.within(states_[n].size[1]); });
    for (int n = 0; n <= plan_.last(); ++n) {
      State& state = states_[n];
      state.columns = spans_[n].within(state.size[1]);
      state.origin =
          state.columns.empty()
              ? spans_[n].first
              : state.columns.first - round_up(state.columns.first - spans_[n].first, max_lanes);
      const Node& node = plan_.node(n);
      std::fill_n(rings_ + node.offset, node.plane_stride, node.format.zero_word());
    }
    spans_[plan_.last()] = {tile.y, tile.y + tile.height};
    trace_back(plan_, 0, spans_, [&](int n, Span span) { return span.within(states_[n].size[0]); });
    for (int n = 0; n <= plan_.last(); ++n) {
      states_[n].rows = states_[n].columns.empty() ? Span{} : spans_[n].within(states_[n].size[0]);
    }
  }

  /// A ring starts with one plane of padding, which stands for every row outside the picture.
  WordRow row_at(int n, int y, int x, bool edge_padding) const {
    const Node& node = plan_.node(n);
    const State& state = states_[n];
    Word* const ring = rings_ + node.offset + (x - state.origin);
    if (edge_padding) y = std::clamp(y, 0, state.size[0] - 1);
    if (y < 0 || y >= state.size[0]) return {y, x, 0, ring, 0};
    return {y, x, 0, ring + (1 + y % node.depth * node.planes) * node.plane_stride,
            node.plane_stride};
  }

  WordRow own_row(int n, int y) const {
    WordRow row = row_at(n, y, states_[n].columns.first, false);
    row.count = states_[n].columns.size();
    return row;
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
        const WordRow row = row_at(input, y, columns.first, node.edge_padding);
        for (int p = 0; row.stride != 0 && p < plan_.node(input).planes; ++p) {
          Word* const words = row.plane(p);
          for (int i = left; i-- > 0;) words[i] = node.edge_padding ? words[i + 1] : zero;
          for (int i = right; i < columns.size(); ++i)
            words[i] = node.edge_padding ? words[i - 1] : zero;
        }
      }
    }
  }

  void compute(const EngineKernels& kernels, int n, int y) {
    const Node& node = plan_.node(n);
    const WordRow out = own_row(n, y);
    if (node.kind == Node::Kind::normalise) return normalise(*kernels.gdn, node, out);
    pad_inputs(node, out);
    const int top = node.axes[0].origin(y), left = node.axes[1].origin(out.x) + node.axes[1].low;
    if (node.kind == Node::Kind::gather) return gather(*kernels.rows, node, top, left, out);
    WordRow* const rows = rows_;
    for (std::size_t i = 0; i < node.rows.size(); ++i)
      rows[i] = row_at(node.rows[i].node, top + node.rows[i].dy, left, node.edge_padding);
    const Word** next = taps_;
    for (const Fetch& tap : node.fetches) *next++ = rows[tap.row].plane(tap.plane) + tap.column;
    ConvRow row = node.conv.row();
    row.taps = taps_;
    row.width = out.count;
    row.out = out.words;
    row.out_stride = out.stride;
    if (node.residual >= 0) {
      const WordRow residual = row_at(node.residual, y, out.x, false);
      row.residual = residual.words;
      row.residual_stride = residual.stride;
    }
    kernels.convolve[static_cast<int>(row.input)](row);
  }

  void normalise(const GdnKernels& kernels, const Node& node, const WordRow& out) const {
    const WordRow in = row_at(node.inputs[0], out.y, out.x, false);
    (node.format.type == Sample::f32 ? kernels.real : kernels.fixed)(
        {node.gdn.channels, node.gdn.inverse, node.gdn_weights.data(), in.words, in.stride,
         out.words, out.stride, out.count, squares_});
  }

  void gather(const RowKernels& kernels, const Node& node, int top, int left,
              const WordRow& out) const {
    const Axis& x = node.axes[1];
    const std::vector<Move>* phases =
        &node.moves[static_cast<std::size_t>(node.axes[0].phase(out.y) * x.up)];
    // The sources of output i, which is in 0..up.
    const auto moves = [&](int i) -> const std::vector<Move>& {
      return phases[x.phase(out.x + i)];
    };
    Tap last{-1};
    WordRow row{};
    const auto source = [&](int i, const Move& move) {
      const Tap& tap = move.source;
      if (tap.node != last.node || tap.dy != last.dy)
        row = row_at(tap.node, top + tap.dy, left, node.edge_padding);
      last = tap;
      return row.plane(tap.plane) + (tap.dx - x.low + x.origin(out.x + i) - x.origin(out.x));
    };
    const auto whole = [](const Move& move) { return move.bits == 32; };
    if (x.up == 2 && std::all_of(moves(0).begin(), moves(0).end(), whole) &&
        std::all_of(moves(1).begin(), moves(1).end(), whole)) {
      for (std::size_t p = 0; p < moves(0).size(); ++p) {
        kernels.zip(source(0, moves(0)[p]), source(1, moves(1)[p]), (out.count + 1) / 2,
                    out.plane(moves(0)[p].plane));
      }
      return;
    }
    for (int first = 0; first < std::min(x.up, out.count); ++first) {
      for (const Move& move : moves(first)) {
        const Word* from = source(first, move);
        Word* const to = out.plane(move.plane);
        if (whole(move) && x.up == 1 && x.stride == 1) {
          std::copy_n(from, out.count, to);
        } else if (whole(move) && x.up == 1 && x.stride == 2) {
          kernels.unzip(from, out.count, to, nullptr);
        } else {
          const std::uint32_t mask = (0xffffffffU >> (32 - move.bits)) << move.to;
          const int up = x.up, stride = x.stride, down_bits = move.from, up_bits = move.to;
          for (int i = first, count = out.count; i < count; i += up, from += stride) {
            const std::uint32_t part = static_cast<std::uint32_t>(*from) >> down_bits << up_bits;
            to[i] = static_cast<Word>((static_cast<std::uint32_t>(to[i]) & ~mask) | (part & mask));
          }
        }
      }
    }
  }

  const Plan& plan_;
  State* states_;
  Span* spans_;
  const Word** taps_;
  WordRow* rows_;
  Word* squares_;
  Word* rings_;
};

}  // namespace pelnet::detail

// Builds a plan's nodes. Operators describe themselves as weighted taps or as rearrangements.
#pragma once

#include <functional>

#include "pelnet/model/plan.hpp"

namespace pelnet::detail {

/// Where a channel is stored: which node, and which sample of its words.
struct Slot {
  int node = 0;
  int index = 0;
};

/// A layer's output. Concatenation joins the lists and copies nothing.
struct Value {
  Format format;
  std::vector<Slot> slots;

  int channels() const { return static_cast<int>(slots.size()); }
  const Slot& operator[](int channel) const { return slots[static_cast<std::size_t>(channel)]; }
};

/// A channel of a value at an offset from the origin.
struct Source {
  int channel = 0;
  int dy = 0;
  int dx = 0;
};

/// A linear operator. With `up` above 1, each of the up * up phases has weights of its own.
struct Linear {
  using Emit = std::function<void(const Source&, Word weight)>;

  int channels = 0;
  Axis axes[2];
  bool edge_padding = false;
  bool channelwise = false;  ///< few outputs share an input
  std::function<void(int channel, int phase_y, int phase_x, const Emit&)> weights;
};

class Builder {
 public:
  /// The plan may take `budget` words.
  Builder(Plan& plan, std::size_t budget) : plan_(plan), budget_(budget) {}

  Status check_budget(const Layer& layer, std::size_t more = 0) const {
    if (packed_words_ + more <= budget_) return {};
    return layer.error("the model would unpack to more than ", budget_ >> 18, " MiB");
  }

  void begin_layer(std::size_t index) { layer_ = index; }

  Value input(Format format, int channels) { return add(Node{}, format, channels); }

  /// `source(channel, phase_y, phase_x)` says where each output sample comes from. An output
  /// channel may be left out, by a negative source.
  template <class Find>
  Value gather(const Value& in, int channels, Axis y, Axis x, bool edge_padding,
               const Find& source) {
    Node node = reader(Node::Kind::gather, in, y, x, edge_padding);
    const int each = samples_in_word(in.format.type), bits = 32 / each;
    for (int phase = 0; phase < y.up * x.up; ++phase) {
      std::vector<Move>& moves = node.moves.emplace_back();
      for (int first = 0; first < channels; first += each) {
        const std::size_t start = moves.size();
        bool whole = true;
        for (int c = first; c < std::min(first + each, channels); ++c) {
          const Source from = source(c, phase / x.up, phase % x.up);
          if (from.channel < 0) continue;
          const Slot& slot = in[from.channel];
          moves.push_back({{slot.node, slot.index / each, from.dy, from.dx},
                           slot.index % each * bits,
                           c / each,
                           c % each * bits,
                           bits});
          whole = whole && moves.back().source == moves[start].source &&
                  moves.back().from == moves.back().to;
        }
        if (whole && moves.size() > start) {
          const Tap tap = moves[start].source;
          moves.resize(start);
          moves.push_back({tap, 0, first / each});
        }
      }
      packed_words_ += 8 * moves.size();
    }
    return add(std::move(node), in.format, channels);
  }

  /// The value as a node of its own, channels in order.
  Value contiguous(const Value& in, bool must_be_last = false) {
    bool ordered = !must_be_last || (in[0].node == plan_.last() && plan_.last() > 0);
    for (int c = 0; c < in.channels(); ++c)
      ordered = ordered && in[c].node == in[0].node && in[c].index == c;
    return ordered ? in : gather(in, in.channels(), {}, {}, false, [](int c, int, int) {
      return Source{c};
    });
  }

  Result<Value> linear(const Layer& layer, const Value& in, const Linear& op, const Finish& finish,
                       const Value* residual) {
    const int skip = residual != nullptr ? contiguous(*residual)[0].node : -1;
    const Axis &y = op.axes[0], &x = op.axes[1];
    // The kernel reads consecutive words, so a horizontal stride first splits the columns by phase.
    const int split = x.stride, pitch = round_up(in.channels(), samples_in_word(in.format.type));
    const int reach = (x.high - x.low) / split;
    const Value source = split == 1 ? in : split_columns(in, op, pitch, reach);
    Axis inner[2] = {y, split == 1 ? x : Axis{1, 0, 1, 0, reach, -reach}};
    Axis outer[2];
    for (int a = 0; a < 2; ++a) {
      if (inner[a].up == 1) continue;
      // Phases are computed at the input's resolution, far enough to cover the output.
      const int extra = std::max(ceil_div(inner[a].growth + inner[a].shift, inner[a].up), 0);
      outer[a] = {inner[a].up, inner[a].shift, 1, 0, 0, inner[a].growth - extra * inner[a].up};
      inner[a] = {1, 0, 1, inner[a].low, inner[a].high, extra};
    }

    ConvPacker packer(layer, in.format, finish);
    const int narrow = in.format.type == Sample::f32 ? 1 : 4, phases = y.up * x.up;
    for (int phase = 0; phase < phases; ++phase) {
      for (int first = 0, width = 0; first < op.channels; first += width) {
        const int left = op.channels - first;
        width = op.channelwise || left == 1 ? narrow : left > 4 ? 8 : 4;
        for (int c = 0; c < std::min(width, left); ++c) {
          op.weights(first + c, phase / x.up, phase % x.up, [&](const Source& from, Word weight) {
            const int column = from.dx - x.low;
            const Slot& slot =
                source[split == 1 ? from.channel : column % split * pitch + from.channel];
            packer.add(c, slot.node, slot.index, from.dy, split == 1 ? from.dx : column / split,
                       weight);
          });
        }
        PELNET_TRY(packer.close(width, first, std::min(width, left)));
        PELNET_TRY(check_budget(layer, packer.words()));
      }
    }
    Node node = reader(Node::Kind::convolve, source, inner[0], inner[1], op.edge_padding);
    node.residual = skip;
    const int slots = packer.slots();
    packed_words_ += packer.words();
    node.conv = packer.take();
    find_fetches(node);
    Value result = add(std::move(node), finish.output, slots);
    if (phases == 1) {
      result.slots.resize(static_cast<std::size_t>(op.channels));
      return result;
    }
    return gather(result, op.channels, outer[0], outer[1], false, [&](int c, int py, int px) {
      return Source{(py * x.up + px) * (slots / phases) + c};
    });
  }

  Value normalise(const Value& in, bool inverse, std::vector<Word> weights) {
    Node node = reader(Node::Kind::normalise, contiguous(in), {}, {}, false);
    node.gdn = {in.channels(), inverse};
    node.gdn_weights = std::move(weights);
    plan_.gdn_words = std::max(plan_.gdn_words, in.slots.size() * 2 * max_lanes);
    return add(std::move(node), in.format, in.channels());
  }

 private:
  Value split_columns(const Value& in, const Linear& op, int pitch, int reach) {
    const Axis& x = op.axes[1];
    const int used = std::min(x.stride, x.high - x.low + 1);
    const Axis columns{1, 0, x.stride, x.low, x.low + used - 1, x.growth + reach * x.stride};
    return gather(in, used * pitch, {}, columns, op.edge_padding, [&](int c, int, int) {
      return Source{c % pitch < in.channels() ? c % pitch : -1, 0, x.low + c / pitch};
    });
  }

  void find_fetches(Node& node) const {
    std::map<std::pair<int, int>, int> known;
    for (const Tap& tap : node.conv.taps) {
      const auto [row, fresh] =
          known.try_emplace({tap.node, tap.dy}, static_cast<int>(known.size()));
      if (fresh) node.rows.push_back({tap.node, 0, tap.dy, 0});
      node.fetches.push_back({row->second, tap.plane, tap.dx - node.axes[1].low});
    }
    plan_.most_rows = std::max(plan_.most_rows, node.rows.size());
  }

  static Node reader(Node::Kind kind, const Value& in, Axis y, Axis x, bool edge_padding) {
    Node node;
    node.kind = kind;
    node.axes[0] = y;
    node.axes[1] = x;
    node.edge_padding = edge_padding;
    for (const Slot& slot : in.slots) {
      if (std::count(node.inputs.begin(), node.inputs.end(), slot.node) == 0)
        node.inputs.push_back(slot.node);
    }
    return node;
  }

  Value add(Node node, Format format, int channels) {
    node.layer = layer_;
    node.format = format;
    node.planes = ceil_div(channels, samples_in_word(format.type));
    plan_.nodes.push_back(std::move(node));
    Value value{format, {}};
    for (int c = 0; c < channels; ++c) value.slots.push_back({plan_.last(), c});
    return value;
  }

  Plan& plan_;
  std::size_t budget_;
  std::size_t layer_ = 0;
  std::size_t packed_words_ = 0;
};

}  // namespace pelnet::detail

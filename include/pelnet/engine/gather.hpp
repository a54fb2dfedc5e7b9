// The node that only moves samples, for operators that rearrange channels and positions.
#pragma once

#include "pelnet/engine/builder.hpp"
#include "pelnet/engine/packing.hpp"
#include "pelnet/engine/rings.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// Copies `bits` of a word from bit `from` of a tap to bit `to` of an output plane.
struct Move {
  Tap source;
  int from = 0;
  int plane = 0;
  int to = 0;
  int bits = 32;

  bool whole() const { return bits == 32; }
};

class GatherStep final : public Step {
 public:
  /// The moves of each phase, rows first.
  explicit GatherStep(std::vector<std::vector<Move>> phases) : phases_(std::move(phases)) {}

  void compute(const StepCall& call) const override {
    const RowKernels& kernels = table_at<RowKernels>(call.level);
    const WordRow& out = call.out;
    const Axis& x = call.node.axes[1];
    const std::vector<Move>* const phases =
        &phases_[static_cast<std::size_t>(call.node.axes[0].phase(out.y) * x.up)];
    // The sources of output i, which is in 0..up.
    const auto moves = [&](int i) -> const std::vector<Move>& {
      return phases[x.phase(out.x + i)];
    };
    Tap last{-1};
    WordRow row{};
    const auto source = [&](int i, const Move& move) {
      const Tap& tap = move.source;
      if (tap.node != last.node || tap.dy != last.dy) row = call.input(tap.node, tap.dy);
      last = tap;
      return row.plane(tap.plane) + (tap.dx - x.low + x.origin(out.x + i) - x.origin(out.x));
    };
    if (x.up == 2 && all_whole(moves(0)) && all_whole(moves(1))) {
      for (std::size_t p = 0; p < moves(0).size(); ++p) {
        kernels.zip(source(0, moves(0)[p]), source(1, moves(1)[p]), (out.count + 1) / 2,
                    out.plane(moves(0)[p].plane));
      }
      return;
    }
    for (int first = 0; first < std::min(x.up, out.count); ++first) {
      for (const Move& move : moves(first)) {
        const Word* const from = source(first, move);
        Word* const to = out.plane(move.plane);
        if (move.whole() && x.up == 1 && x.stride == 1) {
          std::copy_n(from, out.count, to);
        } else if (move.whole() && x.up == 1 && x.stride == 2) {
          kernels.unzip(from, out.count, to, nullptr);
        } else {
          move_bits(move, x, from, out.count - first, to + first);
        }
      }
    }
  }

 private:
  static bool all_whole(const std::vector<Move>& moves) {
    return std::all_of(moves.begin(), moves.end(), [](const Move& move) { return move.whole(); });
  }

  /// Into every `x.up`th of `count` words.
  static void move_bits(const Move& move, const Axis& x, const Word* from, int count, Word* to) {
    const std::uint32_t mask = (0xffffffffU >> (32 - move.bits)) << move.to;
    const int up = x.up, stride = x.stride, down_bits = move.from, up_bits = move.to;
    for (int i = 0; i < count; i += up, from += stride) {
      const std::uint32_t part = static_cast<std::uint32_t>(*from) >> down_bits << up_bits;
      to[i] = static_cast<Word>((static_cast<std::uint32_t>(to[i]) & ~mask) | (part & mask));
    }
  }

  std::vector<std::vector<Move>> phases_;
};

/// `source(channel, phase_y, phase_x)` says where each output sample comes from. An output channel
/// may be left out, by a negative source.
template <class Find>
Value gather(Builder& builder, const Value& in, int channels, const Reach& reach,
             const Find& source) {
  const int each = samples_in_word(in.format.type), bits = 32 / each, across = reach.axes[1].up;
  std::vector<std::vector<Move>> phases;
  for (int phase = 0; phase < reach.axes[0].up * across; ++phase) {
    std::vector<Move>& moves = phases.emplace_back();
    for (int first = 0; first < channels; first += each) {
      const std::size_t start = moves.size();
      bool whole = true;  // whether the word's samples all keep their places in one source word
      for (int c = first; c < std::min(first + each, channels); ++c) {
        const Source from = source(c, phase / across, phase % across);
        if (from.channel < 0) continue;
        const Slot& slot = in[from.channel];
        const Tap tap{slot.node, slot.index / each, from.dy, from.dx};
        moves.push_back({tap, slot.index % each * bits, c / each, c % each * bits, bits});
        whole = whole && tap == moves[start].source && moves.back().from == moves.back().to;
      }
      if (whole && moves.size() > start) {
        const Tap tap = moves[start].source;
        moves.resize(start);
        moves.push_back({tap, 0, first / each});
      }
    }
    builder.spend(moves.size() * sizeof(Move) / sizeof(Word));
  }
  const auto step = std::make_shared<const GatherStep>(std::move(phases));
  return builder.add(Builder::reader(in, reach, step), in.format, channels);
}

inline Value copied(Builder& builder, const Value& in) {
  return gather(builder, in, in.channels(), {}, [](int c, int, int) { return Source{c}; });
}

/// Whether the value is the first channels of one node, in order.
inline bool is_contiguous(const Value& in) {
  for (int c = 0; c < in.channels(); ++c) {
    if (in[c].node != in[0].node || in[c].index != c) return false;
  }
  return true;
}

inline Value contiguous(Builder& builder, const Value& in) {
  return is_contiguous(in) ? in : copied(builder, in);
}

/// The same, in the plan's last node, which must not be an input.
inline Value as_last_node(Builder& builder, const Value& in) {
  const bool last = in[0].node == builder.last_node() && !builder.last_is_input();
  return last ? contiguous(builder, in) : copied(builder, in);
}

}  // namespace pelnet::detail

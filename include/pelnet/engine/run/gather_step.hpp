// The step that only moves samples, for operators that rearrange channels and positions.
#pragma once

#include "pelnet/engine/run/packed_conv.hpp"
#include "pelnet/engine/run/rings.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// A move copies a field of bits from each word of a tap to a word of an output plane.
struct Move {
  Tap source;
  int source_bit = 0;
  int plane = 0;
  int target_bit = 0;
  int bits = word_bits;

  bool is_whole_word() const { return bits == word_bits; }
};

class GatherStep final : public Step {
 public:
  using Moves = std::vector<Move>;

  /// `phases[phase_y * up_x + phase_x]` makes the output positions of that phase.
  explicit GatherStep(std::vector<Moves> phases) : phases_(std::move(phases)) {}

  void compute(const StepCall& call) const override {
    const RowKernels& kernels = table_at<RowKernels>(call.level);
    const WordRow& out = call.out;
    const Axis& x = call.node.axes[x_axis];
    const int phase_y = call.node.axes[y_axis].phase(out.y);
    const Moves* const row_phases = &phases_[static_cast<std::size_t>(phase_y * x.up)];
    // Outputs i, i + up, i + 2 up and so on of the row have the same phase.
    const auto moves_of = [&](int i) -> const Moves& { return row_phases[x.phase(out.x + i)]; };
    SourceFinder sources{call};

    if (x.up == 2 && all_whole_words(moves_of(0)) && all_whole_words(moves_of(1))) {
      const Moves& even = moves_of(0);
      const Moves& odd = moves_of(1);
      PELNET_ASSERT(even.size() == odd.size());
      for (std::size_t p = 0; p < even.size(); ++p) {
        const Word* const even_words = sources.find(0, even[p].source);
        const Word* const odd_words = sources.find(1, odd[p].source);
        kernels.zip(even_words, odd_words, (out.count + 1) / 2, out.plane(even[p].plane));
      }
      return;
    }

    for (int i = 0; i < std::min(x.up, out.count); ++i) {
      for (const Move& move : moves_of(i)) {
        const Word* const from = sources.find(i, move.source);
        Word* const to = out.plane(move.plane);
        if (move.is_whole_word() && x.up == 1 && x.stride == 1) {
          std::copy_n(from, out.count, to);
        } else if (move.is_whole_word() && x.up == 1 && x.stride == 2) {
          kernels.unzip(from, out.count, to, /*odd=*/nullptr);
        } else {
          move_bits(move, x, from, out.count - i, to + i);
        }
      }
    }
  }

 private:
  /// It remembers the last input row, since consecutive moves mostly read the same one.
  struct SourceFinder {
    const StepCall& call;
    Tap last{no_node};
    WordRow row{};

    /// Returns the word that output `i` of the row takes from `tap`.
    const Word* find(int i, const Tap& tap) {
      if (tap.node != last.node || tap.dy != last.dy) row = call.input(tap.node, tap.dy);
      last = tap;
      const Axis& x = call.node.axes[x_axis];
      const int advance = x.origin(call.out.x + i) - x.origin(call.out.x);
      return row.plane(tap.plane) + (tap.dx - x.low + advance);
    }
  };

  static bool all_whole_words(const Moves& moves) {
    return std::all_of(moves.begin(), moves.end(),
                       [](const Move& move) { return move.is_whole_word(); });
  }

  /// Writes every `x.up`th of the `count` words at `to`, and keeps their other bits.
  static void move_bits(const Move& move, const Axis& x, const Word* from, int count, Word* to) {
    const std::uint32_t mask = (0xffffffffU >> (word_bits - move.bits)) << move.target_bit;
    // As far as the compiler knows, the stores could change these, so they are copied.
    const int up = x.up;
    const int stride = x.stride;
    const int source_bit = move.source_bit;
    const int target_bit = move.target_bit;
    for (int i = 0; i < count; i += up, from += stride) {
      const std::uint32_t field = static_cast<std::uint32_t>(*from) >> source_bit << target_bit;
      to[i] = static_cast<Word>((static_cast<std::uint32_t>(to[i]) & ~mask) | (field & mask));
    }
  }

  std::vector<Moves> phases_;
};

}  // namespace pelnet::detail

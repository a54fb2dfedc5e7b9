// Adds nodes that only move samples.
#pragma once

#include "pelnet/engine/compile/builder.hpp"
#include "pelnet/engine/run/gather_step.hpp"

namespace pelnet::detail {

/// As the channel of a Source, this leaves the output channel unwritten.
inline constexpr int no_channel = -1;

/// The moves from `first` on fill one output word. If they all read one source word, and keep their
/// samples' places in it, they become a single move of the whole word.
inline void merge_moves(GatherStep::Moves& moves, std::size_t first) {
  if (first == moves.size()) return;
  const Move leader = moves[first];
  for (std::size_t i = first; i < moves.size(); ++i) {
    if (!(moves[i].source == leader.source) || moves[i].source_bit != moves[i].target_bit) return;
  }
  moves.resize(first);
  moves.push_back({leader.source, 0, leader.plane, 0, word_bits});
}

/// Adds a node of `channels` channels. `source_of(channel, phase_y, phase_x)` returns the Source of
/// each of its samples.
template <class SourceOf>
Value gather(PlanBuilder& builder, const Value& in, int channels, const Reach& reach,
             const SourceOf& source_of) {
  const int per_word = samples_in_word(in.format.type);
  const int bits = sample_bits(in.format.type);
  const int phases_x = reach.axes[x_axis].up;
  std::vector<GatherStep::Moves> phases;
  for (int phase = 0; phase < reach.axes[y_axis].up * phases_x; ++phase) {
    GatherStep::Moves& moves = phases.emplace_back();
    for (int first = 0; first < channels; first += per_word) {
      const std::size_t first_move = moves.size();
      for (int c = first; c < std::min(first + per_word, channels); ++c) {
        const Source source = source_of(c, phase / phases_x, phase % phases_x);
        if (source.channel == no_channel) continue;
        const ChannelRef& ref = in[source.channel];
        const Tap tap{ref.node, ref.index / per_word, source.dy, source.dx};
        moves.push_back(
            {tap, ref.index % per_word * bits, c / per_word, c % per_word * bits, bits});
      }
      merge_moves(moves, first_move);
    }
    builder.budget().spend(moves.size() * sizeof(Move) / sizeof(Word));
  }
  const auto step = std::make_shared<const GatherStep>(std::move(phases));
  return builder.add(node_reading(in, reach, step), in.format, channels);
}

/// Adds a node in which each sample is the one at its origin. `reach` may repeat or skip positions.
inline Value gather_origins(PlanBuilder& builder, const Value& in, const Reach& reach) {
  return gather(builder, in, in.channels(), reach,
                [](int channel, int /*phase_y*/, int /*phase_x*/) { return Source{channel}; });
}

inline Value copied(PlanBuilder& builder, const Value& in) {
  return gather_origins(builder, in, Reach());
}

/// Returns the value as the first channels of one node. It is copied only if it is not that yet.
inline Value contiguous(PlanBuilder& builder, const Value& in) {
  return in.is_contiguous() ? in : copied(builder, in);
}

}  // namespace pelnet::detail

// Trellis-coded quantisation, as in stream version 2. It is VVC's dependent quantisation with eight
// states, and runs over the channels of one position.
//
// There are two quantisers. Even states use quantiser 0, which has the even multiples of the step.
// Odd states use quantiser 1, which has the odd multiples and 0. The parity of each symbol chooses
// the next state. By searching for the best path, the encoder gets less error than either quantiser
// gives alone, for about the same bits.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "pelnet/tools/image_codec/contexts.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

/// Each position starts in state 0.
inline constexpr int trellis_states = 8;

inline int quantiser_of(int state) { return state & 1; }

inline int next_state(int state, int symbol) {
  // The columns are for an even and an odd symbol.
  constexpr std::uint8_t next[trellis_states][2] = {{0, 2}, {5, 7}, {1, 3}, {6, 4},
                                                    {2, 0}, {4, 6}, {3, 1}, {7, 5}};
  return next[state][symbol & 1];
}

/// Returns how many steps from the mean a symbol stands for.
inline int distance_of(int symbol, int quantiser) {
  const int sign = (symbol > 0 ? 1 : 0) - (symbol < 0 ? 1 : 0);
  return 2 * symbol - quantiser * sign;
}

/// Returns the index of a quantiser's table, given that of the pair from Contexts::table().
inline int table_in_pair(int pair, int quantiser) { return 2 * pair + quantiser; }

/// Finds the symbols of a position with the least rate-distortion cost, by Viterbi's algorithm.
class TrellisSearch {
 public:
  TrellisSearch(const EntropyModel& model, Arena& arena)
      : model_(model),
        stages_(arena.take<Stage>(as_size(model.channels))),
        symbols_(arena.take<int>(as_size(model.channels))),
        step_reciprocals_(arena.take<std::uint32_t>(as_size(model.channels))),
        rate_costs_(arena.take<int>(model.tables.size() * cached_magnitudes)) {}

  /// Prepares for the quality that `contexts` has started with.
  void start(const Contexts& contexts) {
    PELNET_ASSERT(model_.kind == EntropyKind::trellis);
    const std::int32_t* const steps = contexts.steps();
    for (int c = 0; c < model_.channels; ++c)
      step_reciprocals_[c] = static_cast<std::uint32_t>((one << reciprocal_bits) / steps[c]);
    for (int table = 0; table < static_cast<int>(model_.tables.size()); ++table) {
      for (int magnitude = 0; magnitude < cached_magnitudes; ++magnitude)
        rate_costs_[table * cached_magnitudes + magnitude] = compute_rate_cost(table, magnitude);
    }
  }

  /// Returns a symbol for each channel of the position that `contexts` has just begun. It leaves
  /// `contexts` as it found it.
  const int* run(const std::int16_t* values, Contexts& contexts) {
    find_branches(values, contexts);
    find_best_branches();
    trace_path();
    for (int c = 0; c < model_.channels; ++c)
      symbols_[c] = values[c] < contexts.mean(c) ? -symbols_[c] : symbols_[c];
    return symbols_;
  }

 private:
  /// This is one quantiser step, in the fixed point of a target.
  static constexpr int one = 1 << fraction_bits;
  /// A residual is limited to this, so that the longest escape can hold its symbol.
  static constexpr int largest_residual = 65535;
  static constexpr int reciprocal_bits = 20;
  /// Rate costs are looked up for magnitudes below this, and computed for the rest.
  static constexpr int cached_magnitudes = 4;

  /// A stage of the trellis is one channel. Two branches leave each state: the best even magnitude
  /// of the state's quantiser, and the best odd one.
  struct Stage {
    int magnitude[2][2];   ///< [quantiser][parity]
    int cost[2][2];        ///< [quantiser][parity]
    unsigned odd_is_best;  ///< Bit s is set if the best path from state s takes the odd branch.
  };

  int compute_rate_cost(int table, int magnitude) const {
    return latent_bits(model_.tables[as_size(table)], magnitude) * model_.rate_weight;
  }

  /// A channel's table depends on the symbols before it. Plain rounding stands in for those
  /// symbols, since contexts for each path would cost eight times as much.
  void find_branches(const std::int16_t* values, Contexts& contexts) {
    contexts.save_position();
    for (int c = 0; c < model_.channels; ++c) {
      const auto residual = static_cast<std::uint64_t>(
          std::min(std::abs(values[c] - contexts.mean(c)), largest_residual));
      // The target is the residual's magnitude in quantiser steps.
      const auto target = static_cast<int>((residual * step_reciprocals_[c]) >> reciprocal_bits);
      const int pair = contexts.table(c);
      find_quantiser_branches<0>(stages_[c], target, pair);
      find_quantiser_branches<1>(stages_[c], target, pair);
      const int rounded = (target + model_.rounding) / one;
      if (rounded > 0) contexts.add_nonzero(c, rounded);
    }
    contexts.restore_position();
  }

  /// The candidates are the two magnitudes around the target, which differ in parity.
  template <int quantiser>
  void find_quantiser_branches(Stage& stage, int target, int pair) const {
    const int table = table_in_pair(pair, quantiser);
    const auto cost_of = [&](int magnitude) {
      const int error = target - distance_of(magnitude, quantiser) * one;
      const int rate_cost = magnitude < cached_magnitudes
                                ? rate_costs_[table * cached_magnitudes + magnitude]
                                : compute_rate_cost(table, magnitude);
      return (error * error + rate_cost) >> fraction_bits;
    };
    const auto set_branch = [&](int magnitude, int cost) {
      stage.magnitude[quantiser][magnitude & 1] = magnitude;
      stage.cost[quantiser][magnitude & 1] = cost;
    };
    const int below = (target + quantiser * one) / (2 * one);
    if (below == 0) {
      // This is the usual case, and constant magnitudes make it fast.
      set_branch(0, cost_of(0));
      set_branch(1, cost_of(1));
      return;
    }
    set_branch(below, cost_of(below));
    set_branch(below + 1, cost_of(below + 1));
    // A 0 may be so cheap that it beats a 2 as the even branch.
    if (below == 1 && cost_of(0) < stage.cost[quantiser][0]) set_branch(0, cost_of(0));
  }

  /// The search runs from the last channel to the first, so that the path can be read from state 0.
  void find_best_branches() {
    // This is the cost of the best path from each state of the next stage to the end.
    int next_costs[trellis_states] = {};
    for (int c = model_.channels - 1; c >= 0; --c) {
      Stage& stage = stages_[c];
      int costs[trellis_states];
      unsigned odd_is_best = 0;
      const auto compare_and_select = [&](int state) {
        const int even = stage.cost[quantiser_of(state)][0] + next_costs[next_state(state, 0)];
        const int odd = stage.cost[quantiser_of(state)][1] + next_costs[next_state(state, 1)];
        costs[state] = std::min(even, odd);
        odd_is_best |= (odd < even ? 1U : 0U) << state;
      };
      // The states are written out, so that every compiler sees the transitions as constants.
      compare_and_select(0);
      compare_and_select(1);
      compare_and_select(2);
      compare_and_select(3);
      compare_and_select(4);
      compare_and_select(5);
      compare_and_select(6);
      compare_and_select(7);
      std::copy_n(costs, trellis_states, next_costs);
      stage.odd_is_best = odd_is_best;
    }
  }

  /// Leaves the magnitudes of the best path in `symbols_`.
  void trace_path() {
    int state = 0;
    for (int c = 0; c < model_.channels; ++c) {
      const unsigned parity = (stages_[c].odd_is_best >> state) & 1;
      symbols_[c] = stages_[c].magnitude[quantiser_of(state)][parity];
      state = next_state(state, symbols_[c]);
    }
  }

  const EntropyModel& model_;
  Stage* stages_;
  int* symbols_;
  std::uint32_t* step_reciprocals_;
  int* rate_costs_;  ///< This is lambda times the bits, as [table][magnitude].
};

/// Codes the position that `contexts` has just begun, and replaces its `values` by the decoder's.
/// `code(channel, table)` writes or reads each symbol, and returns it.
template <class Code>
void code_trellis_position(int channels, Contexts& contexts, std::int16_t* values,
                           const Code& code) {
  const std::int32_t* const steps = contexts.steps();
  int state = 0;
  for (int c = 0; c < channels; ++c) {
    const int quantiser = quantiser_of(state);
    const int table = table_in_pair(contexts.table(c), quantiser);
    const int symbol = code(c, table);
    contexts.adapt_table(c, table, symbol);
    const int distance = symbol == 0 ? 0 : distance_of(symbol, quantiser);
    values[c] = saturated_latent(contexts.mean(c) + std::int64_t{distance} * steps[c]);
    if (symbol != 0) contexts.add_nonzero(c, distance);
    state = next_state(state, symbol);
  }
}

/// Quantises the rows from `top` up to `bottom`, and replaces them by the decoder's values. It
/// calls `put(table, symbol)` for each latent. `contexts` must have been started at row `top`.
template <class Put>
void quantise_rows(int channels, Contexts& contexts, TrellisSearch& search, const Latents& latents,
                   int top, int bottom, const Put& put) {
  search.start(contexts);
  for (int y = top; y < bottom; ++y) {
    for (int x = 0; x < latents.width(); ++x) {
      contexts.begin_position(latents, x, y);
      const int* const symbols = search.run(latents.at(x, y), contexts);
      code_trellis_position(channels, contexts, latents.at(x, y), [&](int channel, int table) {
        put(table, symbols[channel]);
        return symbols[channel];
      });
    }
  }
}

}  // namespace pelnet::detail::image

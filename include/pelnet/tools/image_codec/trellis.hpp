// Trellis-coded quantisation, as VVC's dependent quantisation with eight states. Even states have
// the even multiples of the step, and odd ones the odd multiples and 0. Each symbol's parity picks
// the next state, so a search over the channels of a position packs their errors more closely.
#pragma once

#include "pelnet/tools/image_codec/contexts.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

inline constexpr int trellis_states = 8;

inline int next_state(int state, int symbol) {
  constexpr std::uint8_t next[trellis_states][2] = {{0, 2}, {5, 7}, {1, 3}, {6, 4},
                                                    {2, 0}, {4, 6}, {3, 1}, {7, 5}};
  return next[state][symbol & 1];
}

/// How many steps from the mean a symbol stands for.
inline int steps_of(int symbol, int state) {
  return 2 * symbol - (state & 1) * ((symbol > 0 ? 1 : 0) - (symbol < 0 ? 1 : 0));
}

/// Finds the symbols with the least squared error and bits, by Viterbi's algorithm.
class TrellisSearch {
 public:
  TrellisSearch(const EntropyModel& model, Arena& arena)
      : model_(model),
        columns_(arena.take<Column>(product(1, model.channels))),
        symbols_(arena.take<int>(product(1, model.channels))),
        reciprocals_(arena.take<std::uint32_t>(product(1, model.channels))),
        prices_(arena.take<int>(model.tables.size() * cached)) {}

  /// After the contexts have started.
  void start(const Contexts& contexts) {
    for (int c = 0; c < model_.channels; ++c)
      reciprocals_[c] = static_cast<std::uint32_t>((one << reciprocal_bits) / contexts.steps()[c]);
    for (int i = 0; i < static_cast<int>(model_.tables.size()) * cached; ++i)
      prices_[i] = price_of(i / cached, i % cached);
  }

  /// For the position that `contexts` has entered.
  const int* run(const std::int16_t* values, Contexts& contexts) {
    // A table depends on the symbols before it. Plain rounding stands in for those, since a
    // context for each path would cost eight times as much.
    contexts.rehearse([&] {
      for (int c = 0; c < model_.channels; ++c) {
        const auto distance = static_cast<std::uint64_t>(
            std::min(std::abs(values[c] - contexts.mean(c)), largest_distance));
        const auto size = static_cast<int>(distance * reciprocals_[c] >> reciprocal_bits);
        const int table = 2 * contexts.table(c);
        price<0>(columns_[c], size, table);
        price<1>(columns_[c], size, table + 1);
        const int rounded = (size + model_.rounding) / one;
        if (rounded > 0) contexts.note(c, rounded);
      }
    });
    choose();
    for (int c = 0; c < model_.channels; ++c)
      symbols_[c] = values[c] < contexts.mean(c) ? -symbols_[c] : symbols_[c];
    return symbols_;
  }

 private:
  static constexpr int one = 1 << EntropyModel::fraction_bits;
  static constexpr int largest_distance = 65535;  ///< the longest escape holds its symbol
  static constexpr int reciprocal_bits = 20;
  static constexpr int cached = 4;  ///< magnitudes, of each table

  /// The best magnitude for each quantiser and parity, and each state's better way onwards.
  struct Column {
    int magnitude[2][2], cost[2][2];
    unsigned odd_is_better;
  };

  int price_of(int table, int magnitude) const {
    return latent_bits(model_.tables.data()[table], magnitude) * model_.rate_weight;
  }

  template <int odd>
  void price(Column& column, int size, int table) const {
    const auto offer = [&](int magnitude, int cost) {
      column.magnitude[odd][magnitude & 1] = magnitude;
      column.cost[odd][magnitude & 1] = cost;
    };
    const auto cost = [&](int magnitude) {
      const int error = size - steps_of(magnitude, odd) * one;
      const int bits =
          magnitude < cached ? prices_[table * cached + magnitude] : price_of(table, magnitude);
      return (error * error + bits) >> EntropyModel::fraction_bits;
    };
    const int below = (size + odd * one) / (2 * one);
    if (below == 0) {  // as most are
      offer(0, cost(0));
      offer(1, cost(1));
      return;
    }
    offer(below, cost(below));
    offer(below + 1, cost(below + 1));
    if (below == 1 && cost(0) < column.cost[odd][0]) offer(0, cost(0));
  }

  /// Backwards, so that the path can be read forwards from state 0.
  void choose() {
    int onwards[trellis_states] = {};
    for (int c = model_.channels - 1; c >= 0; --c) {
      Column& column = columns_[c];
      int best[trellis_states];
      unsigned odd_is_better = 0;
      const auto visit = [&](int state) {
        const int even = column.cost[state & 1][0] + onwards[next_state(state, 0)];
        const int odd = column.cost[state & 1][1] + onwards[next_state(state, 1)];
        best[state] = std::min(even, odd);
        odd_is_better |= (odd < even ? 1U : 0U) << state;
      };
      // Spelt out, so that the transitions are constants.
      visit(0), visit(1), visit(2), visit(3), visit(4), visit(5), visit(6), visit(7);
      std::copy_n(best, trellis_states, onwards);
      column.odd_is_better = odd_is_better;
    }
    for (int c = 0, state = 0; c < model_.channels; ++c) {
      symbols_[c] = columns_[c].magnitude[state & 1][columns_[c].odd_is_better >> state & 1];
      state = next_state(state, symbols_[c]);
    }
  }

  const EntropyModel& model_;
  Column* columns_;
  int* symbols_;
  std::uint32_t* reciprocals_;  ///< of the steps
  int* prices_;
};

/// Replaces the entered position by the decoder's values. `code(channel, table)` gives each symbol.
template <class Code>
void code_trellis_position(int channels, Contexts& contexts, std::int16_t* values,
                           const Code& code) {
  const std::int32_t* const step = contexts.steps();
  for (int c = 0, state = 0; c < channels; ++c) {
    const int table = 2 * contexts.table(c) + (state & 1), symbol = code(c, table);
    contexts.learn(c, table, symbol);
    const int steps = symbol == 0 ? 0 : steps_of(symbol, state);
    values[c] = saturated_latent(contexts.mean(c) + std::int64_t{steps} * step[c]);
    if (symbol != 0) contexts.note(c, steps);
    state = next_state(state, symbol);
  }
}

/// Replaces rows by the decoder's values, and calls `put(table, symbol)` for each.
template <class Put>
void quantise_rows(int channels, Contexts& contexts, TrellisSearch& search, const Latents& latents,
                   int top, int bottom, const Put& put) {
  search.start(contexts);
  for (int y = top; y < bottom; ++y) {
    for (int x = 0; x < latents.width(); ++x) {
      contexts.enter(latents, x, y);
      const int* const symbols = search.run(latents.at(x, y), contexts);
      code_trellis_position(channels, contexts, latents.at(x, y), [&](int channel, int table) {
        put(table, symbols[channel]);
        return symbols[channel];
      });
    }
  }
}

}  // namespace pelnet::detail::image

// The arithmetic of ../mixer.hpp. band.hpp includes this once for each ISA level.

PELNET_INLINE const std::int16_t* inputs_of(const Diagonal& diagonal, std::size_t row) {
  static constexpr auto offsets = [] {
    std::array<std::uint8_t, band_rows> of_row{};
    for (std::size_t i = 0; i < band_rows; ++i)
      of_row[i] = static_cast<std::uint8_t>(place_of(i) * mixer_inputs);
    return of_row;
  }();
  return diagonal.mixer_in + offsets[row];
}

/// Returns a set's learning rate, and lowers it for the next update.
PELNET_INLINE int next_rate(int last_rate, int& scaled_excess) {
  const int excess = scaled_excess >> rate_decay_shift;
  scaled_excess -= excess;
  return last_rate + excess;
}

template <class S>
PELNET_INLINE Halves<S> round_to_eighths(Halves<S> errors, int dither) {
  return (errors + dither) & -(1 << eighth_bits);
}

/// Returns the scores of one vector of flags, from `place` on.
template <class S>
PELNET_INLINE typename S::I flag_scores(const std::int16_t* weights, const std::int16_t* inputs,
                                        int place) {
  using I = typename S::I;
  using H = Halves<S>;
  const auto products = [&](int vector) PELNET_INLINE_LAMBDA {
    const int first = place * mixer_inputs + vector * H::size;
    return S::widen(I(0), H::load(weights + first).times(H::load(inputs + first)).words);
  };
  const auto add_neighbours = [](I a, I b) PELNET_INLINE_LAMBDA {
    S::unzip(a, b);
    return a + b;
  };
  return add_neighbours(add_neighbours(products(0), products(1)),
                        add_neighbours(products(2), products(3)));
}

/// Returns the probability of a 0 for each score.
template <class S>
PELNET_INLINE Halves<S> zero_probability(Halves<S> score) {
  using H = Halves<S>;
  const H base = (H(base_unit - 1) - score.magnitude()).at_least(0);
  const H odds = (base << base_shift).to_the_16th();
  // For odds from 0 to 1, odds - 3/4 odds^2 + 1/4 odds^3 is within 0.011 of odds / (1 + odds). It
  // has the same value and slope at both ends.
  const H factor = (H(3 * certainty / 4) - odds.times(1, 4)).times(odds);
  const H rarer = (odds - factor.times(odds)).at_least(1);
  return (score > 0).choose(rarer, H(certainty - 1) - rarer + 1);
}

/// Sets the probability that each row's flag is 0.
template <class S>
PELNET_NOINLINE void predict_flags(const StripeState& state, Column& zero) {
  const Diagonal& diagonal = state.diagonal;
  const FlagWeights* sets = state.mixer.flag_weights;
  PELNET_KEEP_IN_REGISTER(sets);  // Its offset in the state is too large for an Arm load.
  alignas(32) std::int16_t weights[band_rows * mixer_inputs];
  PELNET_UNROLL
  for (std::size_t row = 0; row < band_rows; ++row) {
    std::memcpy(weights + place_of(row) * mixer_inputs, sets[diagonal.pattern.at[row]].of_input,
                mixer_inputs * sizeof weights[0]);
  }
  PELNET_UNROLL
  for (int row = 0; row < band_rows; row += Halves<S>::size) {
    const auto even = flag_scores<S>(weights, diagonal.mixer_in, row / 2);
    const auto odd = flag_scores<S>(weights, diagonal.mixer_in, (band_rows + row) / 2);
    zero_probability(Halves<S>(S::pack16(even, odd))).store(zero.at + row);
  }
}

/// Moves the weights towards the flags that were coded.
template <class S>
PELNET_NOINLINE void learn_flags(StripeState& state, const Column& zero) {
  using H = Halves<S>;
  const Diagonal& diagonal = state.diagonal;
  Column errors;
  const RowSet with_errors = rows_where<S>([&](int row) PELNET_INLINE_LAMBDA {
    // The error is the bit less P(1), which is P(0) for a 1, and P(0) - 1 for a 0.
    const H unless_one = mask_without<S>(diagonal.surprises, row) & (1 << error_bits);
    const H error = H::load(zero.at + row).times(1, 2) - unless_one;
    const H rounded = round_to_eighths(error, state.dither);
    rounded.store(errors.at + row);
    return rounded.is_not_zero();
  });
  Mixer& mixer = state.mixer;
  const RowSet rows = with_errors & diagonal.inside;
  for_first_of(rows, flag_lessons, [&](std::size_t row) PELNET_INLINE_LAMBDA {
    const int set = diagonal.pattern.at[row];
    const int eighths = errors.at[row] >> eighth_bits;
    const H factor = eighths * next_rate(mixer.last_rate, mixer.flag_excess[set]);
    std::int16_t* const weights = mixer.flag_weights[set].of_input;
    const std::int16_t* const inputs = inputs_of(diagonal, row);
    PELNET_UNROLL
    for (int i = 0; i < mixer_inputs; i += H::size)
      (H::load(weights + i) + H::load(inputs + i).times(factor)).store(weights + i);
  });
}

/// These are the counts of one sample's tokens.
template <class S>
class TokenCounts {
  using I = typename S::I;
  using H = Halves<S>;
  using P = Products<S>;
  static constexpr int vectors = alphabet / H::size;

 public:
  /// Returns the first count of each token, and then the total.
  PELNET_INLINE const std::uint16_t* starts() const { return bounds_ + first_end - 1; }

  PELNET_INLINE void compute(const Diagonal& diagonal, const TokenWeights* sets,
                             const FixedWeights& fixed, std::size_t row) {
    const TokenVector* weights = sets[diagonal.token_set.at[row]];
    const TokenVector* of_pattern = fixed.pattern_biases + diagonal.pattern.at[row];
    const TokenVector* of_kinds = fixed.kind_biases + diagonal.kind_pair.at[row];
    // GCC for Arm would otherwise compute an address for each load.
    PELNET_KEEP_IN_REGISTER(weights);
    PELNET_KEEP_IN_REGISTER(of_pattern);
    PELNET_KEEP_IN_REGISTER(of_kinds);
    I inputs[token_inputs];
    broadcast_inputs(diagonal, row, inputs);
    H scores[vectors];
    H loaded[vectors];
    load(*of_pattern, scores);
    load(*of_kinds, loaded);
    unrolled<vectors>([&](int v) PELNET_INLINE_LAMBDA { scores[v] = scores[v] + loaded[v]; });
    PELNET_UNROLL
    for (int i = 0; i < token_inputs; ++i) {
      load(weights[i], loaded);
      unrolled<vectors>([&](int v) PELNET_INLINE_LAMBDA {
        scores[v].words = P::multiply_add16(scores[v].words, loaded[v].words, inputs[i]);
      });
    }
    unrolled<vectors>([&](int v) PELNET_INLINE_LAMBDA {
      const H base = scores[v].at_least(0).at_most(largest_token_base);
      (base << base_shift).to_the_16th().at_least(1).store(counts_ + v * H::size);
    });
    accumulate();
  }

  /// Moves the weights towards the token that was coded.
  PELNET_INLINE void learn(StripeState& state, std::size_t row) const {
    // A window of this array has a mask for one token.
    static constexpr std::int16_t masks[2 * alphabet] = {0, 0, 0, 0, 0, 0, 0, 0, 0,
                                                         0, 0, 0, 0, 0, 0, 0, -1};
    // A total of 4096 stands for 1.0.
    constexpr int count_shift = error_bits - 12;
    constexpr int largest_error = INT16_MAX >> count_shift;
    const Diagonal& diagonal = state.diagonal;
    Mixer& mixer = state.mixer;
    const int set = diagonal.token_set.at[row];
    const std::int16_t* const is_coded = masks + alphabet - diagonal.tokens.at[row];
    const H total = std::min<int>(starts()[alphabet], largest_error);
    const int rate = next_rate(mixer.last_rate, mixer.token_excess[set]);
    const H rate_of_eighths = rate << (certainty_bits - eighth_bits);
    I inputs[token_inputs];
    broadcast_inputs(diagonal, row, inputs);
    TokenVector* weights = mixer.token_weights[set];
    PELNET_KEEP_IN_REGISTER(weights);
    PELNET_UNROLL
    for (int first = 0; first < alphabet; first += H::size) {
      const H errors = (H::load(is_coded + first) & total) - H::load(counts_ + first);
      const H rounded = round_to_eighths(errors.scaled_up(count_shift), state.dither);
      const H factors = rounded.times(rate_of_eighths);
      PELNET_UNROLL
      for (int i = 0; i < token_inputs; ++i) {
        std::int16_t* const at = weights[i].of_token + first;
        S::store(at, P::multiply_add16(S::load(at), inputs[i], factors.words));
      }
    }
  }

 private:
  /// Arm joins loads that follow each other.
  PELNET_INLINE static void load(const TokenVector& numbers, H (&to)[vectors]) {
    PELNET_UNROLL
    for (int v = 0; v < vectors; ++v) to[v] = H::load(numbers.of_token + v * H::size);
  }

  /// Sets the starts, four at a time. Multiplying four packed numbers by four ones gives their
  /// running sums, none of which exceeds 16 bits.
  PELNET_INLINE void accumulate() {
    std::uint64_t four_ones = 0x0001000100010001;
    PELNET_KEEP_IN_REGISTER(four_ones);  // One multiplication is then not turned into two sums.
    PELNET_KEEP_IN_MEMORY(counts_);
    bounds_[first_end - 1] = 0;
    std::uint64_t fours[alphabet / 4];
    PELNET_UNROLL
    for (std::size_t i = 0; i < alphabet / 4; ++i)
      std::memcpy(fours + i, counts_ + 4 * i, sizeof fours[i]);
    std::uint64_t before = 0;
    PELNET_UNROLL
    for (std::uint64_t& four : fours) {
      four = (four + before) * four_ones;
      before = four >> 48;
    }
    PELNET_UNROLL
    for (std::size_t i = 0; i < alphabet / 4; ++i)
      std::memcpy(bounds_ + first_end + 4 * i, fours + i, sizeof fours[i]);
  }

  PELNET_INLINE static void broadcast_inputs(const Diagonal& diagonal, std::size_t row,
                                             I (&inputs)[token_inputs]) {
    PELNET_UNROLL
    for (int i = 0; i < token_inputs; i += 2) {
      Word pair = 0;
      std::memcpy(&pair, inputs_of(diagonal, row) + i, sizeof pair);
      P::spread_halves(I(pair), inputs[i], inputs[i + 1]);
    }
  }

  /// The starts from the second on are aligned, so that Arm can store them in pairs of words.
  static constexpr int first_end = 4;
  alignas(32) std::int16_t counts_[alphabet];
  alignas(8) std::uint16_t bounds_[first_end + alphabet];
};

/// Sets the counts of each surprise.
template <class S>
PELNET_SOURCE_ORDER PELNET_NOINLINE void predict_tokens(const StripeState& state,
                                                        TokenCounts<S>* counts) {
  const FixedWeights& fixed = *state.fixed;
  const TokenWeights* sets = state.mixer.token_weights;
  PELNET_KEEP_IN_REGISTER(sets);
  for_each_of(state.diagonal.surprises, [&](std::size_t row) PELNET_INLINE_LAMBDA {
    counts[row].compute(state.diagonal, sets, fixed, row);
  });
}

template <class S>
PELNET_NOINLINE void learn_token(StripeState& state, const TokenCounts<S>* counts) {
  const std::size_t row = first_of(state.diagonal.surprises);
  counts[row].learn(state, row);
}

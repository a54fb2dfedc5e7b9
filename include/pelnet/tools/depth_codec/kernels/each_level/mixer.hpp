// The arithmetic of ../mixer.hpp, for one sample. band.hpp includes this once for each ISA level.

/// Returns a set's learning rate, and lowers it for the next update.
PELNET_INLINE int next_rate(int last_rate, int& scaled_excess) {
  const int excess = scaled_excess >> rate_decay_shift;
  scaled_excess -= excess;
  return last_rate + excess;
}

/// Returns the probability that a flag is 0.
template <class S>
PELNET_INLINE std::uint16_t flag_probability(const std::int16_t* weights,
                                             const std::int16_t* inputs) {
  typename Products<S>::Dot16Sum products(typename S::I(0));
  PELNET_UNROLL
  for (int i = 0; i < mixer_inputs; i += Halves<S>::size)
    products.add(S::load(weights + i), S::load(inputs + i));
  const int index = static_cast<int>(S::sum_lanes(products.total()) >> logit_shift) + logit_limit;
  if (static_cast<unsigned>(index) < 2 * logit_limit)
    return zero_probabilities[static_cast<unsigned>(index)];
  return index < 0 ? zero_probabilities[0] : zero_probabilities[2 * logit_limit - 1];
}

/// `step` is the error times the rate.
template <class S>
PELNET_INLINE void learn_flag(std::int16_t* weights, const std::int16_t* inputs, int step) {
  using H = Halves<S>;
  PELNET_UNROLL
  for (int i = 0; i < mixer_inputs; i += H::size)
    (H::load(weights + i) + H::load(inputs + i).times(step)).store(weights + i);
}

/// These are the probabilities of one symbol's values.
template <class S>
class Distribution {
  using I = typename S::I;
  using H = Halves<S>;
  static constexpr int vectors = alphabet / S::lanes;

 public:
  Starts starts;

  PELNET_NOINLINE void compute(const StripeState& state, SymbolContext context,
                               const std::int16_t* inputs) {
    set_ = context.set;
    const Word* weights = state.mixer.symbol_weights[set_].words[0];
    PELNET_KEEP_IN_REGISTER(weights);  // Its offset in the state is too large for an Arm load.
    using Sum = typename Products<S>::Dot16Sum;
    Sum exponents[vectors];
    unrolled<vectors>([&](int v) PELNET_INLINE_LAMBDA {
      exponents[v] = Sum(S::load(state.biases[context.biases[0]].words + v * S::lanes) +
                         S::load(state.biases[context.biases[1]].words + v * S::lanes));
    });
    PELNET_UNROLL
    for (int pair = 0; pair < mixer_inputs / 2; ++pair) {
      const I both = broadcast_pair(inputs, pair);
      PELNET_UNROLL
      for (int v = 0; v < vectors; ++v)
        exponents[v].add(both, S::load(weights + pair * alphabet + v * S::lanes));
    }
    I powers[vectors];
    I total(0);
    PELNET_UNROLL
    for (int v = 0; v < vectors; ++v) {
      powers[v] = power_of_two(exponents[v].total());
      total = total + powers[v];
    }
    // Each symbol gets one unit, and its share of the rest.
    constexpr int scale_bits = 16;
    constexpr std::uint32_t shared = ((1U << frequency_bits) - alphabet) << scale_bits;
    const I scale(static_cast<Word>(shared / static_cast<std::uint32_t>(S::sum_lanes(total))));
    PELNET_UNROLL
    for (int v = 0; v < vectors / 2; ++v) {
      const I even = (powers[v] * scale) >> scale_bits;
      const I odd = (powers[v + vectors / 2] * scale) >> scale_bits;
      (H(even | (odd << 16)) + 1).store(frequencies_ + v * H::size);
    }
    accumulate();
  }

  /// Moves the weights towards the symbol that was coded.
  PELNET_NOINLINE void learn(StripeState& state, unsigned symbol,
                             const std::int16_t* inputs) const {
    // A window of this array has the probability 1 at the symbol, and 0 elsewhere.
    static constexpr std::int16_t certain[2 * alphabet] = {0, 0, 0, 0, 0, 0, 0, 0,        0,
                                                           0, 0, 0, 0, 0, 0, 0, INT16_MAX};
    constexpr int finer_bits = flag_bits - frequency_bits;
    Mixer& mixer = state.mixer;
    const I rate(next_rate(mixer.last_rate, mixer.symbol_excess[set_]));
    const I dither(state.dither >> finer_bits);
    const auto step_of = [&](I error) PELNET_INLINE_LAMBDA {
      const I step = S::dot16(I(0), (error + dither) >> (error_shift - finer_bits), rate);
      return H((step & I(0xffff)) | (step << 16));
    };
    H steps[vectors];
    PELNET_UNROLL
    for (int v = 0; v < vectors / 2; ++v) {
      const H errors =
          H::load(certain + alphabet - symbol + v * H::size) - H::load(frequencies_ + v * H::size);
      steps[v] = step_of((errors.words << 16) >> 16);
      steps[v + vectors / 2] = step_of(errors.words >> 16);
    }
    Word* weights = mixer.symbol_weights[set_].words[0];
    PELNET_KEEP_IN_REGISTER(weights);
    PELNET_UNROLL
    for (int pair = 0; pair < mixer_inputs / 2; ++pair) {
      const I both = broadcast_pair(inputs, pair);
      PELNET_UNROLL
      for (int v = 0; v < vectors; ++v) {
        Word* const at = weights + pair * alphabet + v * S::lanes;
        S::store(at, Products<S>::multiply_add16(S::load(at), both, steps[v].words));
      }
    }
  }

 private:
  /// Sets `starts`, four at a time. Multiplying four packed numbers by four ones gives their
  /// running sums, none of which exceeds 16 bits.
  PELNET_INLINE void accumulate() {
    constexpr std::uint64_t four_ones = 0x0001000100010001;
    PELNET_KEEP_IN_MEMORY(frequencies_);
    starts[0] = 0;
    std::uint64_t before = 0;
    PELNET_UNROLL
    for (int symbol = 0; symbol < alphabet; symbol += 4) {
      std::uint64_t four = 0;
      std::memcpy(&four, frequencies_ + symbol, sizeof four);
      four = (four + before) * four_ones;
      std::memcpy(starts + symbol + 1, &four, sizeof four);
      before = four >> 48;
    }
  }

  PELNET_INLINE static I broadcast_pair(const std::int16_t* inputs, int pair) {
    Word both = 0;
    std::memcpy(&both, inputs + 2 * pair, sizeof both);
    return I(both);
  }

  /// Returns 2^x, rounded down and linear between whole x, so too large by up to 6 %. The exponent
  /// becomes the bits of a float, which gives the same result everywhere.
  PELNET_INLINE static I power_of_two(I x) {
    const I limited = S::min(S::max(x, I(0)), I(largest_exponent << product_bits));
    const I bits = (limited << (float_mantissa_bits - product_bits)) +
                   I(float_exponent_bias << float_mantissa_bits);
    return S::truncate(S::as_float(bits));
  }

  int set_;
  alignas(32) std::int16_t frequencies_[alphabet];
};

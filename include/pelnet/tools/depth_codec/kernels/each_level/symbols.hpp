// Codes the samples of one step in the syntax of ../tokens.hpp. band.hpp includes this once for
// each ISA level.
//
// All flags come first, then all tokens, and then each class with its bypass bits. In each of those
// passes the probabilities are computed before anything is coded or learnt. So they need not wait
// for each other.

/// Returns the lowest row of a set that is not empty.
PELNET_INLINE unsigned first_of(RowSet rows) {
#if defined(__GNUC__) || defined(__clang__)
  return static_cast<unsigned>(__builtin_ctz(rows));
#else
  unsigned row = 0;
  while (((rows >> row) & 1) == 0) ++row;
  return row;
#endif
}

template <class Job>
PELNET_INLINE void for_each_of(RowSet rows, const Job& job) {
  for (; rows != 0; rows &= rows - 1) job(first_of(rows));
}

/// Codes the flags, from the last row to the first, and returns the surprises.
template <class S, class Coder>
PELNET_INLINE RowSet code_flags(StripeState& state, const Column& samples, Coder& coder) {
  const Step& step = state.step;
  Mixer& mixer = state.mixer;
  const std::ptrdiff_t first_row = step.first_row;
  const std::ptrdiff_t end_row = step.end_row;
  std::uint32_t zero[band_rows];
  for (std::ptrdiff_t row = first_row; row < end_row; ++row)
    zero[row] = flag_probability<S>(mixer.flag_weights[step.pattern.at[row]], step.mixer_in[row]);

  // A flag's error is bit - P(1), which is bit + P(0) - 1. This offset holds the -1, and the dither
  // with which the shift rounds the error.
  const int offset = state.dither - (1 << flag_bits);
  int errors[band_rows];
  RowSet surprises = 0;
  RowSet with_errors = 0;
  for (std::ptrdiff_t row = end_row - 1; row >= first_row; --row) {
    const unsigned known = Coder::encodes && samples.at[row] != step.expected.at[row] ? 1 : 0;
    const unsigned bit = coder.code_bit(zero[row], known);
    errors[row] = (static_cast<int>((bit << flag_bits) + zero[row]) + offset) >> error_shift;
    surprises = 2 * surprises + bit;
    with_errors = 2 * with_errors + (errors[row] != 0 ? 1 : 0);
  }
  for_each_of(with_errors << first_row, [&](unsigned row) PELNET_INLINE_LAMBDA {
    const int set = step.pattern.at[row];
    const int rate = next_rate(mixer.last_rate, mixer.flag_excess[set]);
    learn_flag<S>(mixer.flag_weights[set], step.mixer_in[row], errors[row] * rate);
  });
  return surprises << first_row;
}

/// Returns the token of a surprise, and sets its k if it has one.
///
/// The distances 1, jump - 1, jump and jump + 1 from the prediction each have a token. For any
/// other distance below the jump, k counts from the nearer of 2 and jump - 2. Above the jump, it
/// counts from jump + 2.
PELNET_INLINE unsigned tokenise(const Step& step, unsigned row, int sample, int& k) {
  if (sample == hole) return hole_token;
  const int residual = sample - step.prediction.at[row];
  if (residual == 0) return prediction_token;
  const int side = (residual ^ step.flipped.at[row]) < 0 ? 1 : 0;
  const int distance = residual < 0 ? -residual : residual;
  const int beyond_jump = distance - step.jumps[side].at[row];
  // These conditions are hard to predict, so masks and a table stand in for branches.
  const int from_one = distance - 2;
  const int from_jump = (beyond_jump < 0 ? -beyond_jump : beyond_jump) - 2;
  const int near_one = static_cast<int>(beyond_jump < -1) & static_cast<int>(from_one <= from_jump);
  k = from_jump + ((from_one - from_jump) & -near_one);
  static constexpr std::uint8_t around_jump[] = {above_one,   below_jump,  jump_less_1,
                                                 jump_itself, jump_plus_1, above_jump};
  const int clamped = beyond_jump < -2 ? -2 : beyond_jump;
  const int place = (clamped > 2 ? 2 : clamped) + 3 - near_one;
  static_assert(one == 0);
  return static_cast<unsigned>(
      token_of(around_jump[place] & -static_cast<int>(distance != 1), side));
}

/// Returns the sample that a token and its k stand for.
PELNET_INLINE std::int16_t sample_of(const Step& step, unsigned row, unsigned token, int k) {
  const Meaning& meaning = meanings[token / sides];
  const unsigned side = token % sides;
  const int distance =
      meaning.jumps * step.jumps[side].at[row] + meaning.offset + meaning.direction * k;
  const int downwards = step.flipped.at[row] ^ -static_cast<int>(side);  // It is -1 or 0.
  const int sample = step.prediction.at[row] + ((distance ^ downwards) - downwards);
  return static_cast<std::int16_t>(token == hole_token ? hole : sample);
}

template <class S, class Coder>
PELNET_INLINE void code_surprises(StripeState& state, Column& samples, Coder& coder) {
  Step& step = state.step;
  Distribution<S> distributions[band_rows];
  int ks[band_rows];  // Only the encoder knows them in advance.
  const auto learn = [&](RowSet rows, const std::uint8_t* symbols) PELNET_INLINE_LAMBDA {
    for (int lesson = 0; lesson < lessons_per_step && rows != 0; ++lesson, rows &= rows - 1) {
      const unsigned row = first_of(rows);
      distributions[row].learn(state, symbols[row], step.mixer_in[row]);
    }
  };

  for_each_of(step.surprises, [&](unsigned row) PELNET_INLINE_LAMBDA {
    const SymbolContext context =
        context_of_token(step.pattern.at[row], step.kinds[0].at[row], step.kinds[1].at[row]);
    distributions[row].compute(state, context, step.mixer_in[row]);
  });
  RowSet with_k = 0;
  for_each_of(step.surprises, [&](unsigned row) PELNET_INLINE_LAMBDA {
    const unsigned known = Coder::encodes ? tokenise(step, row, samples.at[row], ks[row]) : 0;
    const unsigned token = coder.code_symbol(distributions[row].starts, known);
    step.tokens[row] = static_cast<std::uint8_t>(token);
    with_k |= (token >= first_range_token ? 1U : 0U) << row;
    if constexpr (!Coder::encodes) samples.at[row] = sample_of(step, row, token, 0);
  });
  learn(step.surprises, step.tokens);

  for_each_of(with_k, [&](unsigned row) PELNET_INLINE_LAMBDA {
    const int token = step.tokens[row];
    const SymbolContext context = context_of_class(token, step.kinds[side_of(token)].at[row]);
    distributions[row].compute(state, context, step.mixer_in[row]);
  });
  for_each_of(with_k, [&](unsigned row) PELNET_INLINE_LAMBDA {
    const int known = Coder::encodes ? ks[row] : 0;
    const unsigned k_class = coder.code_symbol(distributions[row].starts, class_of(known));
    step.classes[row] = static_cast<std::uint8_t>(k_class);
    const int start = class_starts[k_class];
    const unsigned bypass =
        coder.code_bypass(class_bits[k_class], static_cast<unsigned>(known - start));
    if constexpr (!Coder::encodes)
      samples.at[row] = sample_of(step, row, step.tokens[row], start + static_cast<int>(bypass));
  });
  learn(with_k, step.classes);
}

template <class S, class Coder>
PELNET_NOINLINE void code_samples(StripeState& state, Column& samples, Coder& shared_coder) {
  Coder coder = shared_coder;  // The compiler can keep a copy in registers.
  state.dither = (state.dither + dither_stride) & ((1 << error_shift) - 1);
  state.step.surprises = code_flags<S>(state, samples, coder);
  if constexpr (!Coder::encodes) samples = state.step.expected;
  code_surprises<S>(state, samples, coder);
  shared_coder = coder;
}

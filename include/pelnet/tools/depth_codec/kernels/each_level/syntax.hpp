// Codes the samples of one diagonal in the syntax of ../tokens.hpp. band.hpp includes this once for
// each ISA level.
//
// All flags come first, then all tokens, and then each class with its bypass bits. The
// probabilities of the flags, and those of the tokens, are all computed before any is coded or
// learnt from. So they need not wait for each other.

/// Returns the symbol that a count belongs to.
template <class S>
PELNET_INLINE unsigned find_symbol(const std::uint16_t* starts, std::uint16_t count) {
  using H = Halves<S>;
  // Flipping the top bits makes a signed comparison of unsigned numbers.
  const H flipped_count = H(count) ^ INT16_MIN;
  const auto start_later = [&](int first) PELNET_INLINE_LAMBDA {
    return (H(S::load(starts + first)) ^ INT16_MIN) > flipped_count;
  };
  H later = start_later(0);
  PELNET_UNROLL
  for (int first = H::size; first < alphabet; first += H::size) later = later + start_later(first);
  // A true mask is -1. The first symbol starts at 0, so this is never negative.
  return static_cast<unsigned>(alphabet - 1 + later.sum());
}

/// Returns the symbol that was coded. The decoder ignores `known`.
template <class S, class Coder>
PELNET_INLINE unsigned code_symbol(const std::uint16_t* starts, std::uint32_t total, unsigned known,
                                   Coder& coder) {
  unsigned symbol = known;
  if constexpr (!Coder::encodes) symbol = find_symbol<S>(starts, coder.next_count(total));
  const std::uint16_t* own = starts + symbol;
  PELNET_KEEP_IN_REGISTER(own);
  coder.code_counts(own[0], own[1], total);
  return symbol;
}

/// Codes the flags, from the last row to the first, and sets the diagonal's surprises.
template <class S, class Coder>
PELNET_INLINE void code_flags(StripeState& state, const Column& samples, Coder& coder) {
  using H = Halves<S>;
  Diagonal& diagonal = state.diagonal;
  Column zero;
  predict_flags<S>(state, zero);
  RowSet surprises = 0;
  if constexpr (Coder::encodes) {
    surprises =
        diagonal.inside & rows_where<S>([&](int row) PELNET_INLINE_LAMBDA {
          return (H::load(samples.at + row) ^ H::load(diagonal.expected.at + row)).is_not_zero();
        });
  }
  const auto code_flag = [&](std::ptrdiff_t row) PELNET_INLINE_LAMBDA {
    const auto probability = static_cast<std::uint16_t>(zero.at[row]);
    const unsigned bit = coder.code_bit(probability, (surprises >> row) & 1);
    if constexpr (!Coder::encodes) surprises = 2 * surprises + bit;
  };
  if (diagonal.inside == all_rows) {
    PELNET_UNROLL
    for (int row = band_rows - 1; row >= 0; --row) code_flag(row);
  } else {
    for (int row = diagonal.end_row - 1; row >= diagonal.first_row; --row) code_flag(row);
  }
  diagonal.surprises = Coder::encodes ? surprises : surprises << diagonal.first_row;
  static_assert(dither_stride % 2 == 1, "The dither must be odd in every second diagonal.");
  if ((state.dither & 1) != 0) learn_flags<S>(state, zero);
}

template <class S, class Coder>
PELNET_INLINE void code_tokens(StripeState& state, Coder& coder) {
  Diagonal& diagonal = state.diagonal;
  TokenCounts<S> counts[band_rows];
  predict_tokens<S>(state, counts);
  for_each_of(diagonal.surprises, [&](std::size_t row) PELNET_INLINE_LAMBDA {
    const auto known = static_cast<std::uint16_t>(diagonal.tokens.at[row]);
    const std::uint16_t* starts = counts[row].starts();
    PELNET_KEEP_IN_REGISTER(starts);
    const unsigned token = code_symbol<S>(starts, starts[alphabet], known, coder);
    if constexpr (!Coder::encodes) diagonal.tokens.at[row] = static_cast<std::int16_t>(token);
  });
  learn_token<S>(state, counts);
}

/// Codes the class of one row, and returns it. The decoder ignores `known`.
template <class S, class Coder>
PELNET_INLINE unsigned code_class(StripeState& state, std::size_t row, unsigned known,
                                  Coder& coder) {
  ClassTable* table = state.class_tables + state.diagonal.class_context.at[row];
  PELNET_KEEP_IN_REGISTER(table);
  const unsigned k_class = code_symbol<S>(table->starts, certainty, known, coder);
  learn_class<S>(*table, k_class);
  return k_class;
}

template <class S>
PELNET_INLINE RowSet rows_with_k(Diagonal& diagonal) {
  return diagonal.surprises & rows_where<S>([&](int row) PELNET_INLINE_LAMBDA {
           return Tokens<S>(diagonal, row).find_class_contexts();
         });
}

template <class S>
PELNET_INLINE void code_surprises(StripeState& state, Column& samples, ArithmeticEncoder& coder) {
  Diagonal& diagonal = state.diagonal;
  Column ks;
  for_each_vector<S>([&](int row)
                         PELNET_INLINE_LAMBDA { Tokens<S>(diagonal, row).tokenise(samples, ks); });
  code_tokens<S>(state, coder);
  for_each_of(rows_with_k<S>(diagonal), [&](std::size_t row) PELNET_INLINE_LAMBDA {
    const int k = ks.at[row];
    const unsigned k_class = code_class<S>(state, row, class_of(k), coder);
    diagonal.classes[row] = static_cast<std::uint8_t>(k_class);
    if (k_class < classes_without_bits) return;
    const int rank = samples.at[row] + rank_offset;
    const int bypass = k_class == escape_class ? rank : k - class_starts[k_class];
    coder.code_bypass(class_bits[k_class], static_cast<unsigned>(bypass));
  });
}

template <class S>
PELNET_INLINE void code_surprises(StripeState& state, Column& samples, ArithmeticDecoder& coder) {
  Diagonal& diagonal = state.diagonal;
  code_tokens<S>(state, coder);
  Column residuals;
  Column directions;
  for_each_vector<S>([&](int row) PELNET_INLINE_LAMBDA {
    Tokens<S>(diagonal, row).reconstruct(samples, residuals, directions);
  });
  for_each_of(rows_with_k<S>(diagonal), [&](std::size_t row) PELNET_INLINE_LAMBDA {
    const unsigned k_class = code_class<S>(state, row, /*known=*/0, coder);
    auto k = static_cast<int>(k_class);
    if (k_class >= classes_without_bits) {
      const auto bypass = static_cast<int>(coder.code_bypass(class_bits[k_class], /*value=*/0));
      if (k_class == escape_class) {
        samples.at[row] = static_cast<std::int16_t>(bypass - rank_offset);
        return;
      }
      k = class_starts[k_class] + bypass;
    }
    const int residual = residuals.at[row] + directions.at[row] * k;
    samples.at[row] = static_cast<std::int16_t>(diagonal.prediction.at[row] + residual);
  });
}

template <class S, class Coder>
PELNET_SOURCE_ORDER PELNET_NOINLINE void code_samples(StripeState& state, Column& samples,
                                                      Coder& shared_coder) {
  Coder coder = shared_coder;  // The compiler can keep a copy in registers.
  state.dither = (state.dither + dither_stride) & ((1 << eighth_bits) - 1);
  code_flags<S>(state, samples, coder);
  if (state.diagonal.surprises != 0) {
    code_surprises<S>(state, samples, coder);
  } else if constexpr (!Coder::encodes) {
    samples = state.diagonal.expected;
  }
  shared_coder = coder;
}

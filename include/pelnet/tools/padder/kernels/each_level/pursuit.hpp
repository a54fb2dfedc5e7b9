// The code of ../pursuit.hpp, which includes this file once for each ISA level. That file documents
// the kernels and their units, and ../../fit.hpp calls them. `S` has the ISA level's SIMD
// operations, and `I` and `F` are its vectors of 32-bit integers and of floats.
//
// In `Pursuit`, a level is a quantised coefficient. A cost is rate plus distortion, in sixteenths
// of a bit, and a coefficient's gain is how far the cost falls if it takes its proposed level.

template <class S>
class Pursuit {
  using I = typename S::I;
  using F = typename S::F;

  static constexpr int fraction_bits = PursuitState::level_fraction_bits;

  // `propose` needs the index of the largest gain, but SIMD has only a maximum of values. So it
  // packs each coefficient's gain and index into one word, its key:
  //
  //      31   30                       8   7             0
  //     | 0 | gain, limited to 0..2^22 |  255 - index   |
  //
  // The largest key has the largest gain. Among equal gains it has the lowest index, since the
  // index is stored reversed. So the winner does not depend on the number of lanes.
  static constexpr int index_bits = 8;
  static constexpr int last_index = (1 << index_bits) - 1;
  static_assert(last_index + 1 == PursuitState::most_coefficients);
  /// This limit keeps a key positive.
  static constexpr int largest_gain = 1 << 22;
  /// A gain of up to 2/16 of a bit counts as none.
  static constexpr int negligible_gain = 2;

  /// These limits keep the conversions from float, and the sums after them, within 32 bits.
  static constexpr float largest_distortion_cost = 1e9F;
  static constexpr float largest_level_change = 1e6F;

  /// Puts two adjacent samples into every lane.
  PELNET_INLINE static I broadcast_pair(const std::int16_t* at) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    return I(word);
  }

  /// The cost of the distortion when a level is `error` away from its ideal value.
  PELNET_INLINE static I distortion_cost(I error, F to_cost) {
    const F e = S::to_float(error);
    return S::truncate(S::min(e * e * to_cost, F(largest_distortion_cost)));
  }

  /// Returns the cost of a level's bits. A float's exponent, followed by the top four bits of its
  /// mantissa, is log2 of its magnitude in Q4, linear between powers of two. It is too low by less
  /// than 0.15. A level of 0 gives a negative logarithm, and so costs nothing. BlockTransform::bits
  /// uses the same approximation.
  PELNET_INLINE static I rate_cost(I level, I unit_level_cost, I doubling_cost) {
    constexpr int mantissa_bits = 23;
    constexpr int exponent_bias = 127;
    constexpr int log_bits = 4;
    const I magnitude = S::as_int(S::to_float(level)) & I(0x7fffffff);
    const I log2 = (magnitude - I(exponent_bias << mantissa_bits)) >> (mantissa_bits - log_bits);
    return S::if_negative(log2, I(0), unit_level_cost + ((log2 * doubling_cost) >> log_bits));
  }

  /// Unpacks the largest key of all lanes.
  PELNET_INLINE static int winner(I best_keys) {
    Word keys[S::lanes];
    S::store(keys, best_keys);
    Word best = 0;
    for (const Word key : keys) best = key > best ? key : best;
    const int gain = best >> index_bits;
    const int index = last_index - (best & last_index);
    return gain > negligible_gain ? index : PursuitKernels::no_gain;
  }

 public:
  static void matrix_transform(const std::int16_t* block, int count, const Word* table, Word* out) {
    constexpr int table_bits = 14;
    for (std::ptrdiff_t k = 0; k < count; k += S::lanes) {
      I sum(1 << (table_bits - 1));
      for (std::ptrdiff_t i = 0; i < count / 2; ++i)
        sum = S::dot16(sum, broadcast_pair(block + 2 * i), S::load(table + i * count + k));
      S::store(out + k, sum >> table_bits);
    }
  }

  /// Only the lowest `kept` frequencies in each direction are made. The lanes hold horizontal
  /// frequencies `u`. The first pass packs the results of two rows into each word, so that the
  /// second pass can multiply pairs too.
  static void separable_transform(const std::int16_t* block, int side, const Word* table,
                                  Word* out) {
    constexpr int table_bits = 12;
    constexpr int kept = 16;
    constexpr int most_pairs = 16;
    const I rounding(1 << (table_bits - 1));
    const std::ptrdiff_t pairs = side / 2;
    for (std::ptrdiff_t u = 0; u < kept; u += S::lanes) {
      I row_pairs[most_pairs];
      for (std::ptrdiff_t y = 0; y < pairs; ++y) {
        I even = rounding;
        I odd = rounding;
        for (std::ptrdiff_t x = 0; x < pairs; ++x) {
          const I basis = S::load(table + kept * x + u);
          even = S::dot16(even, broadcast_pair(block + 2 * y * side + 2 * x), basis);
          odd = S::dot16(odd, broadcast_pair(block + (2 * y + 1) * side + 2 * x), basis);
        }
        row_pairs[y] = S::pack16(even >> table_bits, odd >> table_bits);
      }
      // The second pass makes four vertical frequencies at a time.
      for (std::ptrdiff_t v = 0; v < kept; v += 4) {
        I sums[4] = {rounding, rounding, rounding, rounding};
        for (std::ptrdiff_t y = 0; y < pairs; ++y) {
          PELNET_UNROLL
          for (int i = 0; i < 4; ++i)
            sums[i] = S::dot16(sums[i], I(table[kept * y + v + i]), row_pairs[y]);
        }
        PELNET_UNROLL
        for (int i = 0; i < 4; ++i) S::store(out + kept * (v + i) + u, sums[i] >> table_bits);
      }
    }
  }

  static int propose(const PursuitState& state, const Word* gram_row, float change) {
    static constexpr Word lane_numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const I zero(0);
    const I doubling_cost(state.doubling_cost);
    I reversed_index = I(last_index) - S::load(lane_numbers);
    I best_keys(0);
    for (int k = 0; k < state.count; k += S::lanes) {
      I correlation = S::load(state.correlations + k);
      // The caller has just changed one level. Its row of the Gram matrix, the weighted inner
      // products of the basis functions, says how that changes every correlation.
      if (gram_row != nullptr) {
        correlation = correlation - S::truncate(S::to_float(S::load(gram_row + k)) * F(change));
        S::store(state.correlations + k, correlation);
      }
      const F to_level = S::as_float(S::load(state.to_level + k));
      const F to_cost = S::as_float(S::load(state.to_cost + k));
      const I unit_cost = S::load(state.unit_level_cost + k);
      const I level = S::load(state.levels + k);

      // The ideal level is the unquantised one, in Q6, which would leave the residual uncorrelated
      // with this basis function.
      const F wanted = S::to_float(correlation) * to_level;
      const I ideal_change =
          S::truncate(S::min(S::max(wanted, F(-largest_level_change)), F(largest_level_change)));
      const I ideal = (level << fraction_bits) + ideal_change;

      // The proposal is the nearest whole level or 0, whichever costs less.
      const I nearest = (ideal + I(1 << (fraction_bits - 1))) >> fraction_bits;
      const I cost_of_nearest = distortion_cost(ideal - (nearest << fraction_bits), to_cost) +
                                rate_cost(nearest, unit_cost, doubling_cost);
      const I cost_of_zero = distortion_cost(ideal, to_cost);
      S::store(state.proposals + k, S::if_negative(cost_of_nearest - cost_of_zero, nearest, zero));

      const I present_cost =
          distortion_cost(ideal_change, to_cost) + rate_cost(level, unit_cost, doubling_cost);
      const I gain = present_cost - S::min(cost_of_nearest, cost_of_zero);
      const I limited_gain = S::min(S::max(gain, zero), I(largest_gain));
      best_keys = S::max(best_keys, (limited_gain << index_bits) | reversed_index);
      reversed_index = reversed_index - I(S::lanes);
    }
    return winner(best_keys);
  }
};

template <class S = Tag>
constexpr PursuitKernels make_table(PursuitKernels* /*kind*/, Level /*level*/) {
  return {Pursuit<S>::matrix_transform, Pursuit<S>::separable_transform, Pursuit<S>::propose};
}

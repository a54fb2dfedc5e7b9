// The code of ../pursuit.hpp, which includes it once for each level.

template <class S>
class Pursuit {
  using I = typename S::I;
  using F = typename S::F;

  PELNET_INLINE static I pair(const std::int16_t* at) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    return I(word);
  }

 public:
  static void flat(const std::int16_t* block, int count, const Word* table, Word* out) {
    for (std::ptrdiff_t k = 0; k < count; k += S::lanes) {
      I sum(1 << 13);
      for (std::ptrdiff_t i = 0; i < count / 2; ++i) {
        sum = S::dot16(sum, pair(block + 2 * i), S::load(table + i * count + k));
      }
      S::store(out + k, sum >> 14);
    }
  }

  static void separable(const std::int16_t* block, int side, const Word* table, Word* out) {
    const std::ptrdiff_t pairs = side / 2;
    for (std::ptrdiff_t l = 0; l < 16; l += S::lanes) {
      I rows[16];
      for (std::ptrdiff_t y = 0; y < pairs; ++y) {
        I even(1 << 11), odd(1 << 11);
        for (std::ptrdiff_t x = 0; x < pairs; ++x) {
          const I basis = S::load(table + 16 * x + l);
          even = S::dot16(even, pair(block + 2 * y * side + 2 * x), basis);
          odd = S::dot16(odd, pair(block + (2 * y + 1) * side + 2 * x), basis);
        }
        rows[y] = S::pack16(even >> 12, odd >> 12);
      }
      for (std::ptrdiff_t k = 0; k < 16; k += 4) {
        I sum[4] = {I(1 << 11), I(1 << 11), I(1 << 11), I(1 << 11)};
        for (std::ptrdiff_t y = 0; y < pairs; ++y) {
          PELNET_UNROLL
          for (int i = 0; i < 4; ++i) sum[i] = S::dot16(sum[i], I(table[16 * y + k + i]), rows[y]);
        }
        PELNET_UNROLL
        for (int i = 0; i < 4; ++i) S::store(out + 16 * (k + i) + l, sum[i] >> 12);
      }
    }
  }

  static int propose(const PursuitState& state, const Word* overlaps, float change) {
    static constexpr Word lane[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const I zero(0), doubling(state.doubling);
    I best(0), rank = I(255) - S::load(lane);
    for (int k = 0; k < state.count; k += S::lanes, rank = rank - I(S::lanes)) {
      I correlation = S::load(state.correlations + k);
      if (overlaps != nullptr) {
        correlation = correlation - S::truncate(S::to_float(S::load(overlaps + k)) * F(change));
        S::store(state.correlations + k, correlation);
      }
      const F to_cost = S::as_float(S::load(state.to_cost + k));
      const I entry = S::load(state.entry + k), level = S::load(state.levels + k);
      const auto loss = [&](I error) PELNET_INLINE_LAMBDA {
        const F e = S::to_float(error);
        return S::truncate(S::min(e * e * to_cost, F(1e9F)));
      };
      const auto rate = [&](I q) PELNET_INLINE_LAMBDA {
        // A float's bits are close to its logarithm.
        const I log2 = ((S::as_int(S::to_float(q)) & I(0x7fffffff)) - I(127 << 23)) >> 19;
        return S::if_negative(log2, zero, entry + ((log2 * doubling) >> 4));
      };
      const F wanted = S::to_float(correlation) * S::as_float(S::load(state.to_level + k));
      const I step = S::truncate(S::min(S::max(wanted, F(-1e6F)), F(1e6F)));
      const I ideal = (level << 6) + step, nearest = (ideal + I(32)) >> 6;
      const I kept = loss(ideal - (nearest << 6)) + rate(nearest), dropped = loss(ideal);
      S::store(state.proposals + k, S::if_negative(kept - dropped, nearest, zero));
      const I gain = loss(step) + rate(level) - S::min(kept, dropped);
      best = S::max(best, (S::min(S::max(gain, zero), I(1 << 22)) << 8) | rank);
    }
    Word keys[S::lanes], top = 0;
    S::store(keys, best);
    for (const Word key : keys) top = key > top ? key : top;
    return top >> 8 > 2 ? 255 - (top & 255) : -1;
  }
};

template <class S = Tag>
constexpr PursuitKernels make_table(PursuitKernels* /*kind*/, Level /*level*/) {
  return {Pursuit<S>::flat, Pursuit<S>::separable, Pursuit<S>::propose};
}

// The code of ../fusion.hpp, which includes this file once for each ISA level.

template <class S>
class Fusion {
  using I = typename S::I;

  // ../fusion.hpp describes the planes.
  static constexpr int detail_plane = 0;
  static constexpr int first_difference_plane = 1;
  static constexpr int mean_difference_plane = evidence_planes - 2;
  static constexpr int stillness_plane = evidence_planes - 1;
  /// A pair's own difference counts 2^3 times against its stillness.
  static constexpr int stillness_shift = 3;

  PELNET_INLINE static I first(I pair) { return WordHalves<S>::low(pair); }
  PELNET_INLINE static I second(I pair) { return pair >> 16; }
  PELNET_INLINE static I mean(I pair) { return (first(pair) + second(pair)) >> 1; }
  PELNET_INLINE static I magnitude(I x) { return S::max(x, I(0) - x); }

  /// Takes a difference of aligned samples to a biased byte, which pack8 then saturates. The byte
  /// must resolve coding noise and still hold a hard edge. So an 8-bit level counts 6 up to 4
  /// levels, 2.5 up to 20 levels, and 0.5 beyond: (7 * fine + 4 * medium + x) / 128.
  PELNET_INLINE static I compand(I x) {
    constexpr int level = 64;  // in aligned units
    constexpr int shift = 7;
    const I fine = S::min(S::max(x, I(-4 * level)), I(4 * level));
    const I medium = S::min(S::max(x, I(-20 * level)), I(20 * level));
    const I bias_and_rounding((byte_bias << shift) + (1 << (shift - 1)));
    return ((fine << 3) - fine + (medium << 2) + x + bias_and_rounding) >> shift;
  }

  /// This is not inlined, since ten copies take a quarter of a minute to compile on the portable
  /// level.
  PELNET_NOINLINE static void store_bytes(Word* to, const I (&x)[4]) {
    S::store(to, S::pack8(compand(x[0]), compand(x[1]), compand(x[2]), compand(x[3])));
  }

  /// Loads one row of a vector of squares: their left samples and their right ones.
  PELNET_INLINE static void load_columns(const Word* from, I& left, I& right) {
    left = S::load(from);
    right = S::load(from + S::lanes);
    S::unzip(left, right);
  }

  /// The mean of both pictures over the 4x4 samples around each square.
  PELNET_INLINE static I local_mean(const Word* from, std::ptrdiff_t stride) {
    // The sums are made for every column, and those of the squares' left columns are kept.
    I sums[2] = {I(0), I(0)};
    for (int i = 0; i < 16; ++i) {
      const Word* const at = from + (i / 4 - 1) * stride + i % 4 - 1;
      for (int half = 0; half < 2; ++half)
        sums[half] = S::widen(sums[half], S::load(at + half * S::lanes));
    }
    S::unzip(sums[0], sums[1]);
    return sums[0] >> 5;  // over 2 x 16 samples
  }

 public:
  static void evidence(const HypothesisRows& rows, int count, Word* out, std::ptrdiff_t stride) {
    for (int x = 0; x < count; x += S::lanes) {
      const I around = local_mean(rows.pairs[best_hypothesis] + 2 * x, rows.stride);
      I best[4];
      I stillness[4];
      I mean_differences[hypothesis_count];
      for (int h = 0; h < hypothesis_count; ++h) {
        const bool is_best = h == best_hypothesis;
        I pairs[4];
        load_columns(rows.pairs[h] + 2 * x, pairs[0], pairs[1]);
        load_columns(rows.pairs[h] + rows.stride + 2 * x, pairs[2], pairs[3]);
        I differences[4];
        I deviations[4];  // from the local mean for the best hypothesis, and else from the best one
        I sad(0);
        for (int i = 0; i < 4; ++i) {
          if (is_best) best[i] = mean(pairs[i]);
          differences[i] = first(pairs[i]) - second(pairs[i]);
          deviations[i] = is_best ? best[i] - around : mean(pairs[i]) - best[i];
          sad = sad + magnitude(differences[i]);
          // Each hypothesis overwrites this. Zero motion comes last, and so its values are stored.
          const I excess =
              magnitude(deviations[i]) - (magnitude(differences[i]) << stillness_shift);
          stillness[i] = S::max(excess, I(0));
        }
        mean_differences[h] = sad >> 2;
        const int deviation_plane = is_best ? detail_plane : hypothesis_count + h;
        store_bytes(out + (first_difference_plane + h) * stride + x, differences);
        store_bytes(out + deviation_plane * stride + x, deviations);
      }
      store_bytes(out + mean_difference_plane * stride + x, mean_differences);
      store_bytes(out + stillness_plane * stride + x, stillness);
    }
  }

  static void mix(const Word* pairs, const Word* logits, int count, Word* values) {
    // Half a logarithm in Q12 is the whole one in Q11, and `logistic` takes Q8.
    constexpr int to_q8 = 3;
    const auto blend = [](I from, I to, I logit) PELNET_INLINE_LAMBDA {
      const I share = FixedMath<S>::logistic(logit >> to_q8);
      return from + (((to - from) * share + I(q15_one / 2)) >> 15);
    };
    for (int x = 0; x < count; x += S::lanes) {
      const I pair = S::load(pairs + x);
      const I both_logits = S::load(logits + x);
      const I prediction = blend(second(pair), first(pair), first(both_logits));
      S::store(values + x, blend(S::load(values + x), prediction, second(both_logits)));
    }
  }
};

template <class S = Tag>
constexpr FusionKernels make_table(FusionKernels* /*kind*/, Level /*level*/) {
  return {Fusion<S>::evidence, Fusion<S>::mix};
}

// The code of ../fusion.hpp, which includes it once for each level.

template <class S>
class Fusion {
  using I = typename S::I;

  PELNET_INLINE static I first(I pair) { return (pair << 16) >> 16; }
  PELNET_INLINE static I second(I pair) { return pair >> 16; }
  PELNET_INLINE static I size(I x) { return S::max(x, I(0) - x); }
  PELNET_INLINE static I mean(I pair) { return (first(pair) + second(pair)) >> 1; }

  /// A byte must tell coding noise apart and still hold a hard edge. So a level counts 6 up to 4
  /// levels, 2.5 up to 20, and 0.5 beyond.
  PELNET_INLINE static I compand(I x) {
    constexpr int level = 64, bits = 7;
    const I fine = S::min(S::max(x, I(-4 * level)), I(4 * level));
    const I medium = S::min(S::max(x, I(-20 * level)), I(20 * level));
    return ((fine << 3) - fine + (medium << 2) + x + I((byte_bias << bits) + (1 << (bits - 1)))) >>
           bits;
  }
  /// Not inlined: ten copies take the portable level a quarter of a minute to compile.
  PELNET_NOINLINE static void store(Word* to, const I (&x)[4]) {
    S::store(to, S::pack8(compand(x[0]), compand(x[1]), compand(x[2]), compand(x[3])));
  }

  PELNET_INLINE static void load_columns(const Word* from, I& even, I& odd) {
    even = S::load(from);
    odd = S::load(from + S::lanes);
    S::unzip(even, odd);
  }

  /// The mean of the 4x4 samples around each square.
  PELNET_INLINE static I surroundings(const Word* from, std::ptrdiff_t stride) {
    I sums[2] = {I(0), I(0)};
    for (int i = 0; i < 16; ++i) {
      const Word* const at = from + (i / 4 - 1) * stride + i % 4 - 1;
      for (int half = 0; half < 2; ++half)
        sums[half] = S::dot16(sums[half], S::load(at + half * S::lanes), I(word_of(1, 1)));
    }
    S::unzip(sums[0], sums[1]);
    return sums[0] >> 5;
  }

 public:
  static void evidence(const HypothesisRows& rows, int count, Word* out, std::ptrdiff_t stride) {
    for (int x = 0; x < count; x += S::lanes) {
      const I around = surroundings(rows.pairs[0] + 2 * x, rows.stride);
      I best[4], still[4], errors[hypothesis_count];
      for (int h = 0; h < hypothesis_count; ++h) {
        I pairs[4], apart[4], off[4], error(0);
        load_columns(rows.pairs[h] + 2 * x, pairs[0], pairs[1]);
        load_columns(rows.pairs[h] + rows.stride + 2 * x, pairs[2], pairs[3]);
        for (int i = 0; i < 4; ++i) {
          if (h == 0) best[i] = mean(pairs[i]);
          apart[i] = first(pairs[i]) - second(pairs[i]);
          off[i] = h == 0 ? best[i] - around : mean(pairs[i]) - best[i];
          error = error + size(apart[i]);
          still[i] = S::max(size(off[i]) - (size(apart[i]) << 3), I(0));  // the last one's stays
        }
        errors[h] = error >> 2;
        store(out + (1 + h) * stride + x, apart);
        store(out + (h == 0 ? 0 : hypothesis_count + h) * stride + x, off);
      }
      store(out + (evidence_planes - 2) * stride + x, errors);
      store(out + (evidence_planes - 1) * stride + x, still);
    }
  }

  static void mix(const Word* pairs, const Word* logits, int count, Word* values) {
    constexpr int to_q8 = 3;  // of whole logarithms
    const auto towards = [](I from, I to, I logit) PELNET_INLINE_LAMBDA {
      const I share = FixedMath<S>::logistic(logit >> to_q8);
      return from + (((to - from) * share + I(q15_one / 2)) >> 15);
    };
    for (int x = 0; x < count; x += S::lanes) {
      const I pair = S::load(pairs + x), both = S::load(logits + x);
      const I own = towards(second(pair), first(pair), first(both));
      S::store(values + x, towards(S::load(values + x), own, second(both)));
    }
  }
};

template <class S = Tag>
constexpr FusionKernels make_table(FusionKernels* /*kind*/, Level /*level*/) {
  return {Fusion<S>::evidence, Fusion<S>::mix};
}

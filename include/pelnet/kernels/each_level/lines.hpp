// The code of ../lines.hpp, which includes it once for each level.

template <class S>
class Lines {
  using I = typename S::I;
  using F = typename S::F;
  using Wide = std::int64_t;

  PELNET_INLINE static F load(const Word* from) { return S::as_float(S::load(from)); }

  /// In runs, so that a picture's worth of samples is not added to one large sum.
  template <class Term>
  PELNET_INLINE static F total(int count, const Term& term) {
    constexpr int run = 512;
    F sum(0.0F);
    for (int first = 0; first < count; first += run) {
      F part(0.0F);
      for (int i = first; i < count && i < first + run; ++i) part = part + term(i);
      sum = sum + part;
    }
    return sum;
  }

  PELNET_INLINE static F extreme(bool most, const LineRow* rows, int x, int count) {
    F best = load(rows[0] + x);
    for (int i = 1; i < count; ++i)
      best = most ? S::max(best, load(rows[i] + x)) : S::min(best, load(rows[i] + x));
    return best;
  }

  static void extremes(bool most, const LineRow* rows, int count, LineRow& out) {
    for (int x = 0; x < max_lanes; x += S::lanes) {
      I best = S::load(rows[0] + x);
      for (int i = 1; i < count; ++i)
        best = most ? S::max(best, S::load(rows[i] + x)) : S::min(best, S::load(rows[i] + x));
      S::store(out + x, best);
    }
  }

  static void totals(const LineRow* rows, int count, Wide (&sums)[max_lanes]) {
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x) sums[x] += rows[i][x];
    }
  }

  /// Rounded down. Float only supplies the first guess.
  static Wide square_root(Wide x) {
    auto root = static_cast<Wide>(::sqrt(static_cast<double>(x)));
    while (root * root > x) --root;
    while ((root + 1) * (root + 1) <= x) ++root;
    return root;
  }

 public:
  static void softmax_floats(LineRow* rows, int count) {
    for (int x = 0; x < max_lanes; x += S::lanes) {
      const F top = extreme(true, rows, x, count);
      const F sum = total(count, [&](int i) PELNET_INLINE_LAMBDA {
        const F e = FloatMath<S>::exp(load(rows[i] + x) - top);
        S::store(rows[i] + x, S::as_int(e));
        return e;
      });
      const F scale = S::divide(F(1.0F), sum);
      for (int i = 0; i < count; ++i) S::store(rows[i] + x, S::as_int(load(rows[i] + x) * scale));
    }
  }

  static void softmax_integers(const Curve& curve, const Rescale& given, LineRow* rows, int count) {
    constexpr int spare_bits = 23;  // of the reciprocal; with a 15-bit exponential that makes 62
    const Curve falling = curve;
    const Rescale rescale = given;
    LineRow top;
    Wide scales[max_lanes] = {};
    extremes(true, rows, count, top);
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x) rows[i][x] = falling(top[x] - rows[i][x]);
    }
    totals(rows, count, scales);
    for (Wide& scale : scales)
      scale = (Wide{1} << (chance_bits + spare_bits)) / (scale > 0 ? scale : 1);
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x)
        rows[i][x] = rescale(rows[i][x] * scales[x] >> spare_bits);
    }
  }

  static void normalise_floats(const Normalise& how, LineRow* rows, int count) {
    const F share(1 / static_cast<float>(count));
    for (int x = 0; x < max_lanes; x += S::lanes) {
      F mean(0.0F);
      if (how.centre)
        mean = total(count, [&](int i) PELNET_INLINE_LAMBDA { return load(rows[i] + x); }) * share;
      const F power = total(count, [&](int i) PELNET_INLINE_LAMBDA {
        return (load(rows[i] + x) - mean) * (load(rows[i] + x) - mean);
      });
      const F scale =
          S::divide(F(1.0F), S::sqrt(S::fma(power, share, S::as_float(I(how.epsilon)))));
      for (int i = 0; i < count; ++i)
        S::store(rows[i] + x, S::as_int((load(rows[i] + x) - mean) * scale));
    }
  }

  static void normalise_integers(const Normalise& how, LineRow* rows, int count) {
    // No deviation exceeds 2^11 roots, so with the gain's 28 bits the product stays under 2^63.
    constexpr int root_bits = 8, spare_bits = 22;
    Wide means[max_lanes] = {}, scales[max_lanes] = {};
    if (how.centre) totals(rows, count, means);
    for (Wide& mean : means) mean = rounded_division(mean * (1 << mean_bits), count);
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x) {
        rows[i][x] = rows[i][x] * (1 << mean_bits) - static_cast<Word>(means[x]);
        scales[x] += Wide{rows[i][x]} * rows[i][x];
      }
    }
    for (Wide& scale : scales) {
      const Wide root = square_root((scale / count + how.epsilon + 1) << (2 * root_bits));
      scale = (Wide{how.gain} << (root_bits + spare_bits)) / root;
    }
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x)
        rows[i][x] = saturate16(rounded_shift(rows[i][x] * scales[x], gain_bits + spare_bits));
    }
  }

  static void reduce_floats(Reduction how, LineRow* rows, int count) {
    const F share(how == Reduction::mean ? 1 / static_cast<float>(count) : 1);
    for (int x = 0; x < max_lanes; x += S::lanes) {
      const auto term = [&](int i) PELNET_INLINE_LAMBDA { return load(rows[i] + x); };
      S::store(rows[0] + x,
               S::as_int(how < Reduction::max ? total(count, term) * share
                                              : extreme(how == Reduction::max, rows, x, count)));
    }
  }

  static void reduce_integers(Reduction how, const Rescale& rescale, LineRow* rows, int count) {
    Wide sums[max_lanes] = {};
    if (how >= Reduction::max) extremes(how == Reduction::max, rows, count, rows[0]);
    totals(rows, how >= Reduction::max ? 1 : count, sums);
    for (int x = 0; x < max_lanes; ++x) {
      const bool mean = how == Reduction::mean;
      rows[0][x] = rescale(mean ? rounded_division(sums[x] * (1 << average_bits), count) : sums[x]);
    }
  }
};

template <class S = Tag>
constexpr LineKernels make_table(LineKernels* /*kind*/, Level /*level*/) {
  using L = Lines<S>;
  return {L::softmax_floats,     L::softmax_integers, L::normalise_floats,
          L::normalise_integers, L::reduce_floats,    L::reduce_integers};
}

// The code of ../lines.hpp, which includes it once for each level.

template <class S>
class Lines {
  using I = typename S::I;
  using F = typename S::F;
  using Wide = std::int64_t;

  PELNET_INLINE static F load(const Word* from) { return S::as_float(S::load(from)); }

  enum class Extreme { min, max };

  /// Sums `term(i)` in blocks. Adding a whole picture to one large float would lose precision.
  template <class Term>
  PELNET_INLINE static F sum_of(int count, const Term& term) {
    constexpr int block = 512;
    F sum(0.0F);
    for (int first = 0; first < count; first += block) {
      F part(0.0F);
      for (int i = first; i < count && i < first + block; ++i) part = part + term(i);
      sum = sum + part;
    }
    return sum;
  }

  /// Returns the extremes of the float lines from lane `x` on.
  PELNET_INLINE static F float_extremes(Extreme which, const LineRow* rows, int x, int count) {
    F best = load(rows[0] + x);
    for (int i = 1; i < count; ++i) {
      const F sample = load(rows[i] + x);
      best = which == Extreme::max ? S::max(best, sample) : S::min(best, sample);
    }
    return best;
  }

  static void integer_extremes(Extreme which, const LineRow* rows, int count, LineRow& out) {
    for (int x = 0; x < max_lanes; x += S::lanes) {
      I best = S::load(rows[0] + x);
      for (int i = 1; i < count; ++i) {
        const I sample = S::load(rows[i] + x);
        best = which == Extreme::max ? S::max(best, sample) : S::min(best, sample);
      }
      S::store(out + x, best);
    }
  }

  static void add_rows(const LineRow* rows, int count, Wide (&sums)[max_lanes]) {
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x) sums[x] += rows[i][x];
    }
  }

  /// Returns the exact root, rounded down. Floating point only supplies the first guess.
  static Wide square_root(Wide x) {
    auto root = static_cast<Wide>(::sqrt(static_cast<double>(x)));
    while (root * root > x) --root;
    while ((root + 1) * (root + 1) <= x) ++root;
    return root;
  }

 public:
  static void softmax_floats(LineRow* rows, int count) {
    for (int x = 0; x < max_lanes; x += S::lanes) {
      const F greatest = float_extremes(Extreme::max, rows, x, count);
      const F sum = sum_of(count, [&](int i) PELNET_INLINE_LAMBDA {
        const F e = FloatMath<S>::exp(load(rows[i] + x) - greatest);
        S::store(rows[i] + x, S::as_int(e));
        return e;
      });
      const F scale = S::divide(F(1.0F), sum);
      for (int i = 0; i < count; ++i) S::store(rows[i] + x, S::as_int(load(rows[i] + x) * scale));
    }
  }

  static void softmax_integers(const Curve& curve, const Rescale& given, LineRow* rows, int count) {
    // The reciprocal has this many extra bits. With a 15-bit exponential, the product has 62.
    constexpr int extra_bits = 23;
    // The compiler knows that no store changes these local copies.
    const Curve exponential = curve;
    const Rescale rescale = given;
    LineRow greatest;
    integer_extremes(Extreme::max, rows, count, greatest);
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x) rows[i][x] = exponential(greatest[x] - rows[i][x]);
    }
    Wide sums[max_lanes] = {};
    add_rows(rows, count, sums);
    Wide reciprocals[max_lanes];
    for (int x = 0; x < max_lanes; ++x)
      reciprocals[x] = (Wide{1} << (probability_bits + extra_bits)) / (sums[x] > 0 ? sums[x] : 1);
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x)
        rows[i][x] = rescale(rows[i][x] * reciprocals[x] >> extra_bits);
    }
  }

  static void normalise_floats(const Normalise& how, LineRow* rows, int count) {
    const F inverse_count(1 / static_cast<float>(count));
    for (int x = 0; x < max_lanes; x += S::lanes) {
      F mean(0.0F);
      if (how.centre)
        mean = sum_of(count, [&](int i) PELNET_INLINE_LAMBDA { return load(rows[i] + x); }) *
               inverse_count;
      const F squares = sum_of(count, [&](int i) PELNET_INLINE_LAMBDA {
        return (load(rows[i] + x) - mean) * (load(rows[i] + x) - mean);
      });
      const F variance = S::fma(squares, inverse_count, S::as_float(I(how.epsilon)));
      const F scale = S::divide(F(1.0F), S::sqrt(variance));
      for (int i = 0; i < count; ++i)
        S::store(rows[i] + x, S::as_int((load(rows[i] + x) - mean) * scale));
    }
  }

  static void normalise_integers(const Normalise& how, LineRow* rows, int count) {
    // These are the extra bits of the standard deviation and of the scale. No deviation exceeds
    // 2^11 standard ones, so with the gain's 28 bits the last product stays under 2^63.
    constexpr int root_bits = 8;
    constexpr int scale_bits = 22;
    Wide means[max_lanes] = {};
    if (how.centre) add_rows(rows, count, means);
    for (Wide& mean : means) mean = rounded_division(mean * (1 << mean_bits), count);
    Wide squares[max_lanes] = {};
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x) {
        rows[i][x] = rows[i][x] * (1 << mean_bits) - static_cast<Word>(means[x]);
        squares[x] += Wide{rows[i][x]} * rows[i][x];
      }
    }
    Wide scales[max_lanes];
    for (int x = 0; x < max_lanes; ++x) {
      const Wide variance = squares[x] / count + how.epsilon + 1;  // The 1 keeps it above zero.
      const Wide root = square_root(variance << (2 * root_bits));
      scales[x] = (Wide{how.gain} << (root_bits + scale_bits)) / root;
    }
    for (int i = 0; i < count; ++i) {
      for (int x = 0; x < max_lanes; ++x)
        rows[i][x] = saturate16(rounded_shift(rows[i][x] * scales[x], gain_bits + scale_bits));
    }
  }

  static void reduce_floats(Reduction how, LineRow* rows, int count) {
    const bool sums = how == Reduction::mean || how == Reduction::sum;
    const Extreme which = how == Reduction::max ? Extreme::max : Extreme::min;
    const F factor(how == Reduction::mean ? 1 / static_cast<float>(count) : 1);
    for (int x = 0; x < max_lanes; x += S::lanes) {
      const auto sample = [&](int i) PELNET_INLINE_LAMBDA { return load(rows[i] + x); };
      const F result =
          sums ? sum_of(count, sample) * factor : float_extremes(which, rows, x, count);
      S::store(rows[0] + x, S::as_int(result));
    }
  }

  static void reduce_integers(Reduction how, const Rescale& rescale, LineRow* rows, int count) {
    if (how == Reduction::max || how == Reduction::min) {
      integer_extremes(how == Reduction::max ? Extreme::max : Extreme::min, rows, count, rows[0]);
      for (Word& extreme : rows[0]) extreme = rescale(extreme);
      return;
    }
    Wide sums[max_lanes] = {};
    add_rows(rows, count, sums);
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

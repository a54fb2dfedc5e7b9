// The code of ../float_math.hpp, which includes it once for each level.

template <class S>
class FloatMath {
  using I = typename S::I;
  using F = typename S::F;

  /// Reads at most `count` floats. The lanes after them get `fill`.
  PELNET_INLINE static F load(const float* from, int count, float fill = 0) {
    if (count >= S::lanes) return S::as_float(S::load(from));
    float part[S::lanes];
    for (int i = 0; i < S::lanes; ++i) part[i] = i < count ? from[i] : fill;
    return S::as_float(S::load(part));
  }

  /// Writes at most `count` floats.
  PELNET_INLINE static void store(float* to, int count, F value) {
    if (count >= S::lanes) return S::store(to, S::as_int(value));
    float part[S::lanes];
    S::store(part, S::as_int(value));
    for (int i = 0; i < count; ++i) to[i] = part[i];
  }

  PELNET_INLINE static float sum_of_lanes(F value) {
    float part[S::lanes];
    float sum = 0;
    S::store(part, S::as_int(value));
    for (const float x : part) sum += x;
    return sum;
  }

 public:
  /// Returns e^x.
  ///
  /// Method: x = n ln 2 + r, and e^x is 2^n times the Taylor series of degree 7 in r. No step
  /// relies on the order of roundings, so -ffast-math does no harm.
  /// Range: x in ±80, which is near the ends of float. Beyond that the result is constant.
  /// Error: r is within ±ln(2) / 2, where the series is good to 1e-8.
  PELNET_INLINE static F exp(F x) {
    constexpr float limit = 80;
    constexpr float log2_e = 1.44269504F;
    constexpr float ln_2 = 0.693147181F;
    constexpr int mantissa_bits = 23;
    constexpr int exponent_bias = 127;
    x = S::min(S::max(x, F(-limit)), F(limit));
    // The bias makes the number positive, so that adding a half and truncating rounds it.
    const I biased_n = S::truncate(S::fma(x, F(log2_e), F(exponent_bias + 0.5F)));
    const F r = S::fma(S::to_float(biased_n - I(exponent_bias)), F(-ln_2), x);
    F series(1.0F);
    for (int k = 7; k > 0; --k)
      series = S::fma(series, r * F(1.0F / static_cast<float>(k)), F(1.0F));
    return series * S::as_float(biased_n << mantissa_bits);
  }

  static float dot(const float* a, const float* b, int count) {
    F sum(0.0F);
    for (int i = 0; i < count; i += S::lanes) {
      sum = S::fma(load(a + i, count - i), load(b + i, count - i), sum);
    }
    return sum_of_lanes(sum);
  }

  static void add_scaled(const float* x, float factor, int count, float* y) {
    for (int i = 0; i < count; i += S::lanes) {
      store(y + i, count - i, S::fma(load(x + i, count - i), F(factor), load(y + i, count - i)));
    }
  }

  static void prelu(const float* x, const float* slopes, int count, float* y) {
    for (int i = 0; i < count; i += S::lanes) {
      const F v = load(x + i, count - i);
      const F zero(0.0F);
      store(y + i, count - i,
            S::fma(S::min(v, zero), load(slopes + i, count - i), S::max(v, zero)));
    }
  }

  static void sigmoid(const float* x, int count, float* y) {
    for (int i = 0; i < count; i += S::lanes) {
      const F exponential = exp(F(0.0F) - load(x + i, count - i));
      store(y + i, count - i, S::divide(F(1.0F), F(1.0F) + exponential));
    }
  }

  static void softmax(const float* x, int count, float* y) {
    float greatest = x[0];
    for (int i = 1; i < count; ++i) greatest = x[i] > greatest ? x[i] : greatest;
    F sum(0.0F);
    for (int i = 0; i < count; i += S::lanes) {
      store(y + i, count - i, exp(load(x + i, count - i, greatest) - F(greatest)));
      // Loading it again leaves out the lanes past the end.
      sum = sum + load(y + i, count - i);
    }
    const F scale(1 / sum_of_lanes(sum));
    for (int i = 0; i < count; i += S::lanes)
      store(y + i, count - i, load(y + i, count - i) * scale);
  }
};

template <class S = Tag>
constexpr FloatKernels make_table(FloatKernels* /*kind*/, Level /*level*/) {
  using M = FloatMath<S>;
  return {M::dot, M::add_scaled, M::prelu, M::sigmoid, M::softmax};
}

// The code of ../float_math.hpp, which includes it once for each level.

template <class S>
class FloatMath {
  using I = typename S::I;
  using F = typename S::F;

  PELNET_INLINE static F load(const float* from, int count, float fill = 0) {
    if (count >= S::lanes) return S::as_float(S::load(from));
    float part[S::lanes];
    for (int i = 0; i < S::lanes; ++i) part[i] = i < count ? from[i] : fill;
    return S::as_float(S::load(part));
  }

  PELNET_INLINE static void store(float* to, int count, F value) {
    if (count >= S::lanes) return S::store(to, S::as_int(value));
    float part[S::lanes];
    S::store(part, S::as_int(value));
    for (int i = 0; i < count; ++i) to[i] = part[i];
  }

  PELNET_INLINE static float total(F value) {
    float part[S::lanes], sum = 0;
    S::store(part, S::as_int(value));
    for (const float x : part) sum += x;
    return sum;
  }

 public:
  /// 2^n times a Taylor series of degree 7 in the remainder, which is within ±ln(2) / 2, where the
  /// series is good to 1e-8. Beyond ±80, near the ends of float, it is constant. No step relies on
  /// how rounding is ordered.
  PELNET_INLINE static F exp(F x) {
    x = S::min(S::max(x, F(-80.0F)), F(80.0F));
    const I biased = S::truncate(S::fma(x, F(1.44269504F), F(127.5F)));
    const F rest = S::fma(S::to_float(biased - I(127)), F(-0.693147181F), x);
    F series(1.0F);
    for (int k = 7; k > 0; --k)
      series = S::fma(series, rest * F(1.0F / static_cast<float>(k)), F(1.0F));
    return series * S::as_float(biased << 23);
  }

  static float dot(const float* a, const float* b, int count) {
    F sum(0.0F);
    for (int i = 0; i < count; i += S::lanes) {
      sum = S::fma(load(a + i, count - i), load(b + i, count - i), sum);
    }
    return total(sum);
  }

  static void add_scaled(const float* x, float factor, int count, float* y) {
    for (int i = 0; i < count; i += S::lanes) {
      store(y + i, count - i, S::fma(load(x + i, count - i), F(factor), load(y + i, count - i)));
    }
  }

  static void prelu(const float* x, const float* slopes, int count, float* y) {
    for (int i = 0; i < count; i += S::lanes) {
      const F v = load(x + i, count - i), zero(0.0F);
      store(y + i, count - i,
            S::fma(S::min(v, zero), load(slopes + i, count - i), S::max(v, zero)));
    }
  }

  static void sigmoid(const float* x, int count, float* y) {
    for (int i = 0; i < count; i += S::lanes) {
      store(y + i, count - i, S::divide(F(1.0F), F(1.0F) + exp(F(0.0F) - load(x + i, count - i))));
    }
  }

  static void softmax(const float* x, int count, float* y) {
    float top = x[0];
    for (int i = 1; i < count; ++i) top = x[i] > top ? x[i] : top;
    F sum(0.0F);
    for (int i = 0; i < count; i += S::lanes) {
      store(y + i, count - i, exp(load(x + i, count - i, top) - F(top)));
      sum = sum + load(y + i, count - i);
    }
    const F scale(1 / total(sum));
    for (int i = 0; i < count; i += S::lanes)
      store(y + i, count - i, load(y + i, count - i) * scale);
  }
};

template <class S = Tag>
constexpr FloatKernels make_table(FloatKernels* /*kind*/, Level /*level*/) {
  using M = FloatMath<S>;
  return {M::dot, M::add_scaled, M::prelu, M::sigmoid, M::softmax};
}

// The code of ../pointwise.hpp, which includes it once for each level.

template <class S>
class Pointwise {
  using I = typename S::I;
  using F = typename S::F;

  template <class Op>
  PELNET_INLINE static void on_floats(const Word* a, const Word* b, int count, Word* out,
                                      const Op& op) {
    for (int i = 0; i < count; i += S::lanes)
      S::store(out + i, S::as_int(op(S::as_float(S::load(a + i)), S::as_float(S::load(b + i)))));
  }

  /// `op(a, b, mask)` returns the 32-bit result for the half of each word that `mask` selects. This
  /// rescales both results and packs them again.
  template <class Op>
  PELNET_INLINE static void on_halves(const Rescale& rescale, const Word* a, const Word* b,
                                      int count, Word* out, const Op& op) {
    const auto pre_shift = S::count(rescale.pre_shift);
    const auto shift = S::count(rescale.shift);
    const I pre_rounding(1 << rescale.pre_shift >> 1);
    const I rounding(1 << rescale.shift >> 1);
    const I multiplier(rescale.multiplier);
    const I limit(Rescale::limit);
    const auto rescaled = [&](I x) PELNET_INLINE_LAMBDA {
      const I shifted = S::shift_right(x + pre_rounding, pre_shift);
      const I limited = S::min(S::max(shifted, I(0) - limit), limit);
      return S::shift_right(limited * multiplier + rounding, shift);
    };
    for (int i = 0; i < count; i += S::lanes) {
      const I x = S::load(a + i);
      const I y = S::load(b + i);
      S::store(out + i, S::pack16(rescaled(op(x, y, I(0xffff))), rescaled(op(x, y, I(~0xffff)))));
    }
  }

  /// This calls `op` on one pair of 16-bit samples at a time, for work that has no vector form.
  template <class Op>
  static void on_samples(const Word* a, const Word* b, int count, Word* out, const Op& op) {
    for (int i = 0; i < count; ++i) {
      const int low = op(static_cast<std::int16_t>(a[i]), static_cast<std::int16_t>(b[i]));
      const int high = op(a[i] >> 16, b[i] >> 16);
      out[i] = word_of(low, high);
    }
  }

  PELNET_INLINE static F magnitude(F x) { return S::as_float(S::as_int(x) & I(INT32_MAX)); }
  PELNET_INLINE static F if_negative(F x, F then, F other) {
    return S::as_float(S::if_negative(S::as_int(x), S::as_int(then), S::as_int(other)));
  }
  PELNET_INLINE static F sigmoid(F x) {
    return S::divide(F(1.0F), F(1.0F) + FloatMath<S>::exp(F(0.0F) - x));
  }

  /// Method: 2 sigmoid(2 x) - 1. For |x| below 0.1 that would cancel, so there it is the Taylor
  /// series x - x^3 / 3 + 2 x^5 / 15, whose relative error in that range is at most 1e-7.
  PELNET_INLINE static F tanh(F x) {
    const F square = x * x;
    const F series = x * S::fma(square, S::fma(square, F(2.0F / 15), F(-1.0F / 3)), F(1.0F));
    return if_negative(square - F(0.01F), series, S::fma(sigmoid(x + x), F(2.0F), F(-1.0F)));
  }

  /// Method: t exp(-x^2 + p(t)) with t = 1 / (1 + x / 2), where p is the Chebyshev fit that Press
  /// et al. give, from t^9 down.
  /// Range: x >= 0.
  /// Error: 1.2e-7 of the value, which the far tail of GELU needs.
  PELNET_INLINE static F erfc(F x) {
    constexpr float fit[] = {0.17087277F,  -0.82215223F, 1.48851587F, -1.13520398F, 0.27886807F,
                             -0.18628806F, 0.09678418F,  0.37409196F, 1.00002368F,  -1.26551223F};
    const F t = S::divide(F(1.0F), S::fma(x, F(0.5F), F(1.0F)));
    F sum(0.0F);
    for (const float term : fit) sum = S::fma(sum, t, F(term));
    return t * FloatMath<S>::exp(sum - x * x);
  }

  PELNET_INLINE static F evaluate(Function which, F x) {
    if (which == Function::abs) return magnitude(x);
    if (which == Function::exp) return FloatMath<S>::exp(x);
    if (which == Function::reciprocal) return S::divide(F(1.0F), x);
    if (which == Function::sigmoid) return sigmoid(x);
    if (which == Function::sqrt) return S::sqrt(x);
    if (which == Function::tanh) return tanh(x);
    if (which == Function::gelu_tanh) {
      // This is Hendrycks and Gimpel's approximation, with (1 + tanh(z)) / 2 as sigmoid(2 z).
      constexpr float linear = 1.5957691216F;  // 2 sqrt(2 / pi)
      constexpr float cubic = 0.0713548163F;   // 0.044715 times that
      return x * sigmoid(x * S::fma(x * x, F(cubic), F(linear)));
    }
    // GELU is x erfc(-x / sqrt(2)) / 2, and erf is 1 - erfc. Below zero, erfc(x) = 2 - erfc(-x).
    constexpr float root_of_half = 0.70710678F;
    const bool is_gelu = which == Function::gelu;
    const F tail = erfc(magnitude(x) * F(is_gelu ? root_of_half : 1.0F));
    if (is_gelu) return x * F(0.5F) * if_negative(x, tail, F(2.0F) - tail);
    return if_negative(x, tail - F(1.0F), F(1.0F) - tail);
  }

  static float evaluate_one(Function which, float parameter, float x) {
    if (which == Function::log) return ::logf(x);
    if (which == Function::power) return ::powf(x, parameter);
    if (which == Function::round) return ::rintf(x);  // A half goes to the even neighbour.
    if (which == Function::softplus) {
      // In this form of log(1 + e^x), the exponential cannot overflow.
      const float positive_part = x > 0 ? x : 0;
      const float minus_magnitude = x > 0 ? -x : x;
      return positive_part + ::log1pf(::expf(minus_magnitude));
    }
    if (x >= 0) return x;
    return parameter * (which == Function::elu ? ::expm1f(x) : x);
  }

 public:
  static void combine_floats(const Combine& c, const Word* a, const Word* b, int count, Word* out) {
    const F u = S::as_float(I(c.weights[0]));
    const F v = S::as_float(I(c.weights[1]));
    const Combination how = c.how;
    on_floats(a, b, count, out, [&](F x, F y) PELNET_INLINE_LAMBDA {
      if (how == Combination::multiply) return x * y;
      if (how == Combination::add) return x * u + y * v;
      if (how == Combination::divide) return S::divide(x, y);
      if (how == Combination::min) return S::min(x * u, y * v);
      if (how == Combination::max) return S::max(x * u, y * v);
      if (how == Combination::gate) {
        // Only the bits of a zero are 0 without their sign.
        const I below_zero_if_closed = S::as_int(magnitude(x)) - I(1);
        return S::as_float(S::if_negative(below_zero_if_closed, I(0), S::as_int(x * y)));
      }
      // This is `greater`. The bits of a float above 0 are an integer above 0.
      const I excess = S::max(S::as_int(x * u - y * v), I(0));
      return S::to_float(S::min(excess, I(1)));
    });
  }

  static void combine_integers(const Combine& c, const Word* a, const Word* b, int count,
                               Word* out) {
    // Integers are finite, so a gate is a plain product.
    const Combination how = c.how == Combination::gate ? Combination::multiply : c.how;
    if (how == Combination::divide) {
      return on_samples(a, b, count, out, [&](std::int64_t x, int y) {
        if (y == 0) return saturate16(x * INT32_MAX);
        return c.rescale(x * (1 << quotient_bits) / y);
      });
    }
    const I u(word_of(c.weights[0], c.weights[0]));
    const I v(word_of(c.weights[1], c.weights[1]));
    on_halves(c.rescale, a, b, count, out, [&](I x, I y, I mask) PELNET_INLINE_LAMBDA {
      if (how == Combination::multiply) return S::dot16(I(0), x, y & mask);
      const I p = S::dot16(I(0), x, u & mask);
      const I q = S::dot16(I(0), y, v & mask);
      if (how == Combination::add) return p + q;
      if (how == Combination::greater) return S::min(S::max(p - q, I(0)), I(1));
      return how == Combination::min ? S::min(p, q) : S::max(p, q);
    });
  }

  static void maximum(Sample type, const Word* a, const Word* b, int count, Word* out) {
    const I even_bytes(0x00ff00ff);
    for (int i = 0; i < count; i += S::lanes) {
      const I x = S::load(a + i);
      const I y = S::load(b + i);
      if (type == Sample::f32) {
        S::store(out + i, S::as_int(S::max(S::as_float(x), S::as_float(y))));
      } else if (type == Sample::i16) {
        S::store(out + i, S::max16(x, y));
      } else {
        const I even = S::max16(x & even_bytes, y & even_bytes);
        const I odd = S::max16((x >> 8) & even_bytes, (y >> 8) & even_bytes);
        S::store(out + i, even | (odd << 8));
      }
    }
  }

  static void clip(Sample type, const Word* in, Word low, Word high, int count, Word* out) {
    // Tags have no 16-bit minimum. Inverting the bits reverses the order, so the maximum serves.
    const auto invert = [](I x) PELNET_INLINE_LAMBDA { return I(-1) - x; };
    for (int i = 0; i < count; i += S::lanes) {
      const I x = S::load(in + i);
      if (type == Sample::f32) {
        const F raised = S::max(S::as_float(x), S::as_float(I(low)));
        S::store(out + i, S::as_int(S::min(raised, S::as_float(I(high)))));
      } else {
        const I raised = S::max16(x, I(low));
        S::store(out + i, invert(S::max16(invert(raised), I(~high))));
      }
    }
  }

  static void function(Function which, float parameter, const Word* in, int count, Word* out) {
    if (which < Function::log) {
      return on_floats(in, in, count, out,
                       [&](F x, F /*second*/) PELNET_INLINE_LAMBDA { return evaluate(which, x); });
    }
    for (int i = 0; i < count; ++i) {
      float x = 0;
      std::memcpy(&x, in + i, sizeof x);
      x = evaluate_one(which, parameter, x);
      std::memcpy(out + i, &x, sizeof x);
    }
  }

  static void curve(const Curve& given, const Word* in, int count, Word* out) {
    const Curve own = given;  // The compiler knows that no store changes a local copy.
    on_samples(in, in, count, out, [&](int x, int /*second*/) { return own(x - INT16_MIN); });
  }
};

template <class S = Tag>
constexpr PointwiseKernels make_table(PointwiseKernels* /*kind*/, Level /*level*/) {
  using P = Pointwise<S>;
  return {P::combine_floats, P::combine_integers, P::maximum, P::clip, P::function, P::curve};
}

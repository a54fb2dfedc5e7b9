// The code of ../normalized.hpp, which includes it once for each level.

template <class S>
class Normalized {
  using I = typename S::I;
  using F = typename S::F;

  static constexpr int mantissa_bits = 23;
  static constexpr int exponent_bias = 127;

  PELNET_INLINE static F load(const float* from) { return S::as_float(S::load(from)); }

  /// Rounds the bits of floats to so many significant ones. Halves round away from zero.
  template <int significant_bits>
  PELNET_INLINE static I rounded_to(I bits) {
    constexpr int unit = 1 << (mantissa_bits + 1 - significant_bits);
    return (bits + I(unit / 2)) & I(-unit);
  }

 public:
  /// Method: 2^-power is 2^-whole, which goes into the float's exponent, times 2^-f for the
  /// fraction f. That is the parabola 1 - f (linear - f quadratic), which passes through (0, 1),
  /// (1/2, 2^-1/2) and (1, 1/2).
  /// Range: f in 0..1.
  /// Error: 0.35 %, which is about what rounding to 8 significant bits adds.
  static void steer(int xx, int xy, int yy, int radius, float* weights) {
    constexpr int q = 12;
    constexpr int one = 1 << q;
    constexpr int linear = 2751;
    constexpr int quadratic = 703;
    constexpr int vanishing_power = 14;
    static constexpr Word columns[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const I zero(0);
    for (int dy = -radius; dy <= radius; ++dy) {
      for (int i = 0; i < NormalizedRows::weight_stride; i += S::lanes) {
        const I column = S::load(columns + i);
        const I dx = S::min(column - I(radius), I(radius));
        const I power = S::max((I(xx) * dx + I(xy * dy)) * dx + I(yy * dy * dy), zero);
        const I whole = S::min(power >> q, I(vanishing_power));
        const I f = power & I(one - 1);
        const I slope = I(linear) - ((f * I(quadratic)) >> q);
        const I mantissa = I(one) - ((f * slope) >> q);
        const I bits = S::as_int(S::to_float(mantissa)) - ((whole + I(q)) << mantissa_bits);
        const I weight = S::if_negative(whole - I(vanishing_power), rounded_to<8>(bits), zero);
        // The columns beyond the kernel's width get zeros.
        S::store(weights + i, S::if_negative(I(2 * radius) - column, zero, weight));
      }
      weights += NormalizedRows::weight_stride;
    }
  }

  static void weigh(const float* values, const float* confidence, int count, float* products,
                    float* trust) {
    // A confidence below 2^-60 becomes 0, which keeps slow denormals away.
    const I least((exponent_bias - 60) << mantissa_bits);
    const I top_16_bits(-(1 << (mantissa_bits + 1 - 16)));
    const I zero(0);
    for (int i = 0; i < count; i += S::lanes) {
      const I c = S::max(S::load(confidence + i), zero) & top_16_bits;
      const I product = S::as_int(load(values + i) * S::as_float(c));
      S::store(products + i, S::if_negative(c - least, zero, rounded_to<16>(product)));
      S::store(trust + i, S::if_negative(c - least, zero, c));
    }
  }

  static void convolve(const NormalizedRows& rows, const float* weights, int radius, float total) {
    constexpr int vectors = 4;
    constexpr std::ptrdiff_t stride = NormalizedRows::stride;
    for (int y = 0; y < rows.height; ++y) {
      for (int x = 0; x < rows.width; x += vectors * S::lanes) {
        F sum[vectors];
        F weight_sum[vectors];
        PELNET_UNROLL
        for (int v = 0; v < vectors; ++v) {
          sum[v] = F(0.0F);
          weight_sum[v] = F(0.0F);
        }
        const float* row = weights;
        for (int j = -radius; j <= radius; ++j, row += NormalizedRows::weight_stride) {
          for (int i = -radius; i <= radius; ++i) {
            if (row[i + radius] == 0) continue;
            const F weight(row[i + radius]);
            const std::ptrdiff_t at = (y + j) * stride + x + i;
            PELNET_UNROLL
            for (std::ptrdiff_t v = 0; v < vectors; ++v) {
              sum[v] = S::fma(load(rows.products + at + v * S::lanes), weight, sum[v]);
              weight_sum[v] = S::fma(load(rows.trust + at + v * S::lanes), weight, weight_sum[v]);
            }
          }
        }
        PELNET_UNROLL
        for (std::ptrdiff_t v = 0; v < vectors; ++v) {
          const std::ptrdiff_t at = y * stride + x + v * S::lanes;
          const I held = S::load(rows.held + at);
          // This is negative where no neighbour has any confidence. Such a sample keeps its value.
          const I unreached = S::as_int(weight_sum[v]) - I(1);
          const I value = S::as_int(S::divide(sum[v], S::max(weight_sum[v], F(1e-30F))));
          S::store(rows.values + at,
                   S::if_negative(held | unreached, S::load(rows.values + at), value));
          S::store(rows.confidence + at,
                   S::if_negative(held, S::load(rows.confidence + at),
                                  S::as_int(S::divide(weight_sum[v], F(total)))));
        }
      }
    }
  }
};

template <class S = Tag>
constexpr NormalizedKernels make_table(NormalizedKernels* /*kind*/, Level /*level*/) {
  return {Normalized<S>::steer, Normalized<S>::weigh, Normalized<S>::convolve};
}

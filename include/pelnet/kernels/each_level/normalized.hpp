// The code of ../normalized.hpp, which includes it once for each level.

template <class S>
class Normalized {
  using I = typename S::I;
  using F = typename S::F;

  static constexpr int mantissa_bits = 23, exponent_bias = 127;

  PELNET_INLINE static F load(const float* from) { return S::as_float(S::load(from)); }

 public:
  /// 2^-power is 2^-whole, put into the float's exponent, times 2^-f for the fraction f. That is
  /// the parabola 1 - f (linear - f quadratic) through (0, 1), (1/2, 2^-1/2) and (1, 1/2), which is
  /// within 0.35 %: about what rounding to 8 significant bits adds.
  static void steer(int xx, int xy, int yy, int radius, float* weights) {
    constexpr int q = 12, one = 1 << q, linear = 2751, quadratic = 703, vanishing = 14;
    constexpr int dropped = 1 << (mantissa_bits + 1 - 8);
    static constexpr Word columns[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    for (int dy = -radius; dy <= radius; ++dy) {
      for (int i = 0; i < NormalizedRows::weight_stride; i += S::lanes) {
        const I column = S::load(columns + i), zero(0);
        const I dx = S::min(column - I(radius), I(radius));
        const I power = S::max((I(xx) * dx + I(xy * dy)) * dx + I(yy * dy * dy), zero);
        const I whole = S::min(power >> q, I(vanishing)), part = power & I(one - 1);
        const I mantissa = I(one) - ((part * (I(linear) - ((part * I(quadratic)) >> q))) >> q);
        const I bits = S::as_int(S::to_float(mantissa)) - ((whole + I(q)) << mantissa_bits);
        const I weight =
            S::if_negative(whole - I(vanishing), (bits + I(dropped / 2)) & I(-dropped), zero);
        S::store(weights + i, S::if_negative(I(2 * radius) - column, zero, weight));
      }
      weights += NormalizedRows::weight_stride;
    }
  }

  static void weigh(const float* values, const float* confidence, int count, float* products,
                    float* trust) {
    // Flushing what is below 2^-60 keeps slow denormals away.
    constexpr int dropped = 1 << (mantissa_bits + 1 - 16);
    const I least((exponent_bias - 60) << mantissa_bits), keep(-dropped), zero(0);
    for (int i = 0; i < count; i += S::lanes) {
      const I c = S::max(S::load(confidence + i), zero) & keep;
      const I product = S::as_int(load(values + i) * S::as_float(c));
      S::store(products + i, S::if_negative(c - least, zero, (product + I(dropped / 2)) & keep));
      S::store(trust + i, S::if_negative(c - least, zero, c));
    }
  }

  static void convolve(const NormalizedRows& rows, const float* weights, int radius, float total) {
    constexpr int vectors = 4;
    constexpr std::ptrdiff_t stride = NormalizedRows::stride;
    for (int y = 0; y < rows.height; ++y) {
      for (int x = 0; x < rows.width; x += vectors * S::lanes) {
        F sum[vectors], mass[vectors];
        PELNET_UNROLL
        for (int v = 0; v < vectors; ++v) sum[v] = mass[v] = F(0.0F);
        const float* row = weights;
        for (int j = -radius; j <= radius; ++j, row += NormalizedRows::weight_stride) {
          for (int i = -radius; i <= radius; ++i) {
            if (row[i + radius] == 0) continue;
            const F weight(row[i + radius]);
            const std::ptrdiff_t at = (y + j) * stride + x + i;
            PELNET_UNROLL
            for (std::ptrdiff_t v = 0; v < vectors; ++v) {
              sum[v] = S::fma(load(rows.products + at + v * S::lanes), weight, sum[v]);
              mass[v] = S::fma(load(rows.trust + at + v * S::lanes), weight, mass[v]);
            }
          }
        }
        PELNET_UNROLL
        for (std::ptrdiff_t v = 0; v < vectors; ++v) {
          const std::ptrdiff_t at = y * stride + x + v * S::lanes;
          const I held = S::load(rows.held + at), unreached = S::as_int(mass[v]) - I(1);
          const I value = S::as_int(S::divide(sum[v], S::max(mass[v], F(1e-30F))));
          S::store(rows.values + at,
                   S::if_negative(held | unreached, S::load(rows.values + at), value));
          S::store(rows.confidence + at, S::if_negative(held, S::load(rows.confidence + at),
                                                        S::as_int(S::divide(mass[v], F(total)))));
        }
      }
    }
  }
};

template <class S = Tag>
constexpr NormalizedKernels make_table(NormalizedKernels* /*kind*/, Level /*level*/) {
  return {Normalized<S>::steer, Normalized<S>::weigh, Normalized<S>::convolve};
}

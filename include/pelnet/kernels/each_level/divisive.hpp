// The code of ../divisive.hpp, which includes it once for each level.

template <class S>
class Divisive {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;

  /// x * norm^(-1/2 or 1/2) * 2^exponent, for a norm of 1..2^31. Floats only hold values that they
  /// represent exactly, so neither compiler flags nor the rounding mode can change a bit.
  ///
  /// Conversion to float splits the norm into 2^power * (1 + t). Quartics near the minimax ones
  /// give (1 + t)^(-1/2) within 1.4e-4, and ((1 + t) / 2)^(1/2) within 0.6e-4, both in Q15 for t in
  /// 0..1. Half the power goes into the float's exponent, and an odd one leaves a factor sqrt(1/2).
  template <bool inverse>
  PELNET_INLINE static I scale(I x, I norm, Word exponent) {
    constexpr int mantissa_bits = 23, exponent_bias = 127, q = 15;
    constexpr Word root_of_half = 23170;
    constexpr Word series[2][5] = {{1669, -6117, 11109, -16255, 32766},  // from t^4 down
                                   {-240, 1040, -2774, 11571, 23171}};
    const auto times = [&](I a, I b)
                           PELNET_INLINE_LAMBDA { return (a * b + I(1 << (q - 1))) >> q; };
    // A float has 24 bits, so a larger norm first drops its lowest 7, and nothing is rounded.
    constexpr int spare = 31 - (mantissa_bits + 1);
    const I exact = S::if_negative(norm - I(2 << mantissa_bits), norm, norm & I(-(1 << spare)));
    const I bits = S::as_int(S::to_float(exact));
    const I power = (bits >> mantissa_bits) - I(exponent_bias);
    const I t = (bits >> (mantissa_bits - q)) & I((1 << q) - 1);
    I root(series[inverse][0]);
    PELNET_UNROLL
    for (int k = 1; k < 5; ++k) root = times(root, t) + I(series[inverse][k]);
    const I less = times(root, I(root_of_half));
    root = S::if_negative(power << 31, inverse ? root : less, inverse ? less : root);
    const I half = inverse ? (power >> 1) + I(1) : I(0) - (power >> 1);
    // Twice the result, so that its last bit can round halves away from zero.
    const I factor = (half + I(exponent + exponent_bias - (q - spare) + 1)) << mantissa_bits;
    const F twice = S::to_float((x * root) >> spare) * S::as_float(factor);
    const I whole = S::truncate(S::min(S::max(twice, F(-65536.0F)), F(65536.0F)));
    return (whole + I(1) + (whole >> 31)) >> 1;
  }

  template <class Sum, class Add>
  PELNET_INLINE static void accumulate(Sum (&sum)[4][2], const GdnRow& row, const Word* weights,
                                       int planes, const Add& add) {
    for (int p = 0; p < planes; ++p) {
      const I first = S::load(row.squares + 2 * p * lanes);
      const I second = S::load(row.squares + (2 * p + 1) * lanes);
      PELNET_UNROLL
      for (int c = 0; c < 4; ++c) {
        const I gamma(weights[8 + 4 * p + c]);
        sum[c][0] = add(sum[c][0], first, gamma);
        sum[c][1] = add(sum[c][1], second, gamma);
      }
    }
  }

  template <bool inverse>
  static void whole_numbers(const GdnRow& row) {
    const int planes = (row.channels + 1) / 2;
    const I low(0xffff), high(~0xffff);
    for (int x = 0; x < row.width; x += lanes) {
      // A square has 30 bits, so its upper and lower parts are summed apart.
      for (int p = 0; p < planes; ++p) {
        const I pair = S::load(row.in + p * row.in_stride + x);
        const I a = S::dot16(I(0), pair & low, pair), b = S::dot16(I(0), pair & high, pair);
        S::store(row.squares + 2 * p * lanes, (a >> 16) | (b & high));
        S::store(row.squares + (2 * p + 1) * lanes, (a & low) >> 1 | (b & I(0xfffe)) << 15);
      }
      const Word* weights = row.weights;
      for (int p = 0; p < planes; p += 2, weights += 8 + 4 * planes) {
        I sum[4][2];
        PELNET_UNROLL
        for (int c = 0; c < 4; ++c) sum[c][0] = I(weights[c]), sum[c][1] = I(0);
        accumulate(sum, row, weights, planes,
                   [&](I s, I a, I b) PELNET_INLINE_LAMBDA { return S::dot16(s, a, b); });
        PELNET_UNROLL
        for (int c = 0; c < 4; c += 2) {
          if (p + c / 2 == planes) break;
          const I pair = S::load(row.in + (p + c / 2) * row.in_stride + x);
          const I first = sum[c][0] + (sum[c][1] >> 15);
          const I second = sum[c + 1][0] + (sum[c + 1][1] >> 15);
          S::store(row.out + (p + c / 2) * row.out_stride + x,
                   S::pack16(scale<inverse>((pair << 16) >> 16, first, weights[4 + c]),
                             scale<inverse>(pair >> 16, second, weights[5 + c])));
        }
      }
    }
  }

 public:
  static void fixed(const GdnRow& row) {
    (row.inverse ? whole_numbers<true> : whole_numbers<false>)(row);
  }

  static void real(const GdnRow& row) {
    const int planes = row.channels;
    for (int x = 0; x < row.width; x += 2 * lanes) {
      const auto input = [&](int p, int v) PELNET_INLINE_LAMBDA {
        return S::as_float(S::load(row.in + p * row.in_stride + x + v * lanes));
      };
      for (int i = 0; i < 2 * planes; ++i) {
        const F value = input(i / 2, i % 2);
        S::store(row.squares + i * lanes, S::as_int(value * value));
      }
      const Word* weights = row.weights;
      for (int p = 0; p < planes; p += 4, weights += 8 + 4 * planes) {
        F sum[4][2];
        PELNET_UNROLL
        for (int c = 0; c < 4; ++c) sum[c][0] = sum[c][1] = S::as_float(I(weights[c]));
        accumulate(sum, row, weights, planes, [&](F s, I a, I b) PELNET_INLINE_LAMBDA {
          return S::fma(S::as_float(a), S::as_float(b), s);
        });
        PELNET_UNROLL
        for (int i = 0; i < 8; ++i) {
          if (p + i / 2 == planes) break;
          const F value = input(p + i / 2, i % 2), root = S::sqrt(sum[i / 2][i % 2]);
          S::store(row.out + (p + i / 2) * row.out_stride + x + i % 2 * lanes,
                   S::as_int(row.inverse ? value * root : S::divide(value, root)));
        }
      }
    }
  }
};

template <class S = Tag>
constexpr GdnKernels make_table(GdnKernels* /*kind*/, Level /*level*/) {
  return {Divisive<S>::real, Divisive<S>::fixed};
}

// The code of ../divisive.hpp, which includes it once for each level.

template <class S>
class Divisive {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;
  static constexpr int MR = GdnBlock::outputs;

  /// Returns x * norm^(-1/2) * 2^exponent, or with the power 1/2 for the inverse. The norm is in
  /// 1..2^31. Floats hold only values that they represent exactly, so neither the compiler's flags
  /// nor the rounding mode can change a bit.
  ///
  /// Conversion to float splits the norm into 2^power * (1 + t). A polynomial gives the root of
  /// 1 + t. Half the power goes into a float's exponent, and an odd power leaves a factor
  /// sqrt(1/2).
  template <GdnDirection direction>
  PELNET_INLINE static I scale_by_root(I x, I norm, Word exponent) {
    constexpr bool inverse = direction == GdnDirection::inverse;
    constexpr int mantissa_bits = 23;
    constexpr int exponent_bias = 127;
    constexpr int q = 15;
    constexpr Word root_of_half = 23170;  // This is sqrt(1/2) in Q15.
    // Method: quartics near the minimax ones, in Q15, from t^4 down. Range: t in 0..1.
    constexpr Word quartics[2][5] = {
        {1669, -6117, 11109, -16255, 32766},  // (1 + t)^(-1/2), with an error of at most 1.4e-4
        {-240, 1040, -2774, 11571, 23171}};   // ((1 + t) / 2)^(1/2), with at most 0.6e-4
    const auto times = [&](I a, I b)
                           PELNET_INLINE_LAMBDA { return (a * b + I(1 << (q - 1))) >> q; };

    // A float has 24 significant bits. So a larger norm first drops its lowest 7, and the
    // conversion rounds nothing.
    constexpr int excess_bits = 31 - (mantissa_bits + 1);
    const I shortened = norm & I(-(1 << excess_bits));
    const I exact_norm = S::if_negative(norm - I(2 << mantissa_bits), norm, shortened);
    const I bits = S::as_int(S::to_float(exact_norm));
    const I power = (bits >> mantissa_bits) - I(exponent_bias);
    const I t = (bits >> (mantissa_bits - q)) & I((1 << q) - 1);

    I root(quartics[inverse][0]);
    PELNET_UNROLL
    for (int k = 1; k < 5; ++k) root = times(root, t) + I(quartics[inverse][k]);
    const I reduced_root = times(root, I(root_of_half));
    const I negative_if_odd = power << 31;
    root = S::if_negative(negative_if_odd, inverse ? root : reduced_root,
                          inverse ? reduced_root : root);
    const I half_power = inverse ? (power >> 1) + I(1) : I(0) - (power >> 1);

    // This computes twice the result, so that the last bit can round halves away from zero.
    const I factor = (half_power + I(exponent + exponent_bias - (q - excess_bits) + 1))
                     << mantissa_bits;
    const F twice = S::to_float((x * root) >> excess_bits) * S::as_float(factor);
    const I whole = S::truncate(S::min(S::max(twice, F(-65536.0F)), F(65536.0F)));
    return (whole + I(1) + (whole >> 31)) >> 1;
  }

  /// Adds gamma * squares over all planes. `row.squares` has two vectors for each plane, and so
  /// each output has two accumulators. `multiply_add(acc, squares, gamma)` returns the new one.
  template <class Accumulator, class MultiplyAdd>
  PELNET_INLINE static void accumulate(Accumulator (&acc)[MR][2], const GdnRow& row,
                                       const Word* block, int planes,
                                       const MultiplyAdd& multiply_add) {
    for (int p = 0; p < planes; ++p) {
      const I first = S::load(row.squares + 2 * p * lanes);
      const I second = S::load(row.squares + (2 * p + 1) * lanes);
      PELNET_UNROLL
      for (int c = 0; c < MR; ++c) {
        const I gamma(block[GdnBlock::gammas + MR * p + c]);
        acc[c][0] = multiply_add(acc[c][0], first, gamma);
        acc[c][1] = multiply_add(acc[c][1], second, gamma);
      }
    }
  }

  /// A square has 30 bits, but dot16 takes 16. So a plane's first vector of squares holds bits 16
  /// and up, its second holds bits 1 to 15, and the two are accumulated apart.
  template <GdnDirection direction>
  static void integers_towards(const GdnRow& row) {
    const int planes = (row.channels + 1) / 2;
    const I low_half(0xffff);
    const I high_half(~0xffff);
    for (int x = 0; x < row.width; x += lanes) {
      for (int p = 0; p < planes; ++p) {
        const I pair = S::load(row.in + p * row.in_stride + x);
        const I even = S::dot16(I(0), pair & low_half, pair);
        const I odd = S::dot16(I(0), pair & high_half, pair);
        S::store(row.squares + 2 * p * lanes, (even >> 16) | (odd & high_half));
        S::store(row.squares + (2 * p + 1) * lanes,
                 ((even & low_half) >> 1) | ((odd & I(0xfffe)) << 15));
      }
      const Word* block = row.weights;
      for (int p = 0; p < planes; p += MR / 2, block += GdnBlock::words(planes)) {
        I acc[MR][2];
        PELNET_UNROLL
        for (int c = 0; c < MR; ++c) {
          acc[c][0] = I(block[GdnBlock::betas + c]);
          acc[c][1] = I(0);
        }
        accumulate(acc, row, block, planes,
                   [&](I sum, I a, I b) PELNET_INLINE_LAMBDA { return S::dot16(sum, a, b); });
        PELNET_UNROLL
        for (int c = 0; c < MR; c += 2) {
          const int plane = p + c / 2;
          if (plane == planes) break;
          const Word* const exponents = block + GdnBlock::exponents + c;
          const I pair = S::load(row.in + plane * row.in_stride + x);
          const I even_norm = acc[c][0] + (acc[c][1] >> 15);
          const I odd_norm = acc[c + 1][0] + (acc[c + 1][1] >> 15);
          const I even =
              scale_by_root<direction>(WordHalves<S>::low(pair), even_norm, exponents[0]);
          const I odd = scale_by_root<direction>(pair >> 16, odd_norm, exponents[1]);
          S::store(row.out + plane * row.out_stride + x, S::pack16(even, odd));
        }
      }
    }
  }

 public:
  static void integers(const GdnRow& row) {
    if (row.direction == GdnDirection::inverse) {
      integers_towards<GdnDirection::inverse>(row);
    } else {
      integers_towards<GdnDirection::forward>(row);
    }
  }

  /// Here a plane's two vectors of squares are of neighbouring positions.
  static void floats(const GdnRow& row) {
    const int planes = row.channels;
    for (int x = 0; x < row.width; x += 2 * lanes) {
      const auto input = [&](int plane, int v) PELNET_INLINE_LAMBDA {
        return S::as_float(S::load(row.in + plane * row.in_stride + x + v * lanes));
      };
      for (int i = 0; i < 2 * planes; ++i) {
        const F value = input(i / 2, i % 2);
        S::store(row.squares + i * lanes, S::as_int(value * value));
      }
      const Word* block = row.weights;
      for (int p = 0; p < planes; p += MR, block += GdnBlock::words(planes)) {
        F acc[MR][2];
        PELNET_UNROLL
        for (int c = 0; c < MR; ++c) {
          acc[c][0] = S::as_float(I(block[GdnBlock::betas + c]));
          acc[c][1] = acc[c][0];
        }
        accumulate(acc, row, block, planes, [&](F sum, I a, I b) PELNET_INLINE_LAMBDA {
          return S::fma(S::as_float(a), S::as_float(b), sum);
        });
        PELNET_UNROLL
        for (int i = 0; i < 2 * MR; ++i) {
          const int c = i / 2;
          const int v = i % 2;
          if (p + c == planes) break;
          const F value = input(p + c, v);
          const F root = S::sqrt(acc[c][v]);
          const bool inverse = row.direction == GdnDirection::inverse;
          S::store(row.out + (p + c) * row.out_stride + x + v * lanes,
                   S::as_int(inverse ? value * root : S::divide(value, root)));
        }
      }
    }
  }
};

template <class S = Tag>
constexpr GdnKernels make_table(GdnKernels* /*kind*/, Level /*level*/) {
  return {Divisive<S>::floats, Divisive<S>::integers};
}

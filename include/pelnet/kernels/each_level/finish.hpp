// What turns a register tile of a convolution's sums into outputs. ../convolve.hpp includes it once
// for each level.

template <int C, int V, class Op>
PELNET_INLINE void each(const Op& op) {
  PELNET_UNROLL
  for (int c = 0; c < C; ++c) {
    PELNET_UNROLL
    for (int v = 0; v < V; ++v) op(c, v);
  }
}

/// For the channels of `group` from `first` on, and V vectors of positions from `x` on.
template <class S, int V>
struct Finisher {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;

  const ConvRow& row;
  const ConvGroup& group;
  int first;
  std::ptrdiff_t x;

  /// One channel.
  PELNET_INLINE void floats(F* y) const {
    const int plane = group.first_channel + first;
    if (row.residual != nullptr) {
      const Word* const from = row.residual + plane * row.residual_stride + x;
      each<1, V>([&](int, int v) PELNET_INLINE_LAMBDA {
        y[v] = y[v] + S::as_float(S::load(from + v * lanes));
      });
    }
    if (row.sloped) {
      const F slope = S::as_float(I(group.negative[first])), zero(0.0F);
      each<1, V>([&](int, int v) PELNET_INLINE_LAMBDA {
        y[v] = S::fma(S::min(y[v], zero), slope, S::max(y[v], zero));
      });
    }
    Word* const out = row.out + plane * row.out_stride + x;
    each<1, V>([&](int, int v)
                   PELNET_INLINE_LAMBDA { S::store(out + v * lanes, S::as_int(y[v])); });
  }

  /// Four channels.
  PELNET_INLINE void integers(I (*y)[V]) const {
    if (row.residual != nullptr) add_residual(y);
    if (row.pre_shift != 0) {
      const auto bits = S::count(row.pre_shift);
      each<4, V>([&](int c, int v)
                     PELNET_INLINE_LAMBDA { y[c][v] = S::shift_right(y[c][v], bits); });
    }
    const Word *const positive = group.positive + first, *const negative = group.negative + first;
    if (row.sloped) {
      each<4, V>([&](int c, int v) PELNET_INLINE_LAMBDA {
        y[c][v] = y[c][v] * S::if_negative(y[c][v], I(negative[c]), I(positive[c]));
      });
    } else {
      each<4, V>([&](int c, int v) PELNET_INLINE_LAMBDA { y[c][v] = y[c][v] * I(positive[c]); });
    }
    const auto bits = S::count(row.shift);
    const I offset(row.offset);
    each<4, V>([&](int c, int v)
                   PELNET_INLINE_LAMBDA { y[c][v] = S::shift_right(y[c][v] + offset, bits); });
    store(y);
  }

 private:
  /// Each weight lies in the half of its word that its sample has here.
  PELNET_INLINE void add_residual(I (*y)[V]) const {
    const std::ptrdiff_t quad = (group.first_channel + first) >> 2, stride = row.residual_stride;
    const Word* const weight = group.residual_weight + first;
    if (row.residual_type == Sample::u8) {
      const Word* const from = row.residual + quad * stride + x;
      each<4, V>([&](int c, int v) PELNET_INLINE_LAMBDA {
        const I bytes = S::load(from + v * lanes);
        const I pair = (c % 2 == 0 ? bytes : bytes >> 8) & I(word_of(UINT8_MAX, UINT8_MAX));
        y[c][v] = S::dot16(y[c][v], pair, I(weight[c]));
      });
    } else {
      const Word* const from = row.residual + 2 * quad * stride + x;
      each<4, V>([&](int c, int v) PELNET_INLINE_LAMBDA {
        y[c][v] = S::dot16(y[c][v], S::load(from + c / 2 * stride + v * lanes), I(weight[c]));
      });
    }
  }

  PELNET_INLINE void store(I (*y)[V]) const {
    const std::ptrdiff_t quad = (group.first_channel + first) >> 2, stride = row.out_stride;
    if (row.output == Sample::u8) {
      Word* const out = row.out + quad * stride + x;
      each<1, V>([&](int, int v) PELNET_INLINE_LAMBDA {
        S::store(out + v * lanes, S::pack8(y[0][v], y[1][v], y[2][v], y[3][v]));
      });
    } else {
      Word* const out = row.out + 2 * quad * stride + x;
      each<2, V>([&](int p, int v) PELNET_INLINE_LAMBDA {
        S::store(out + p * stride + v * lanes, S::pack16(y[2 * p][v], y[2 * p + 1][v]));
      });
    }
  }
};

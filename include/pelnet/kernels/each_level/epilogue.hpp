// The epilogue of a convolution, which turns a micro-kernel's accumulators into outputs while they
// are still in registers. ../convolve.hpp includes this once for each level.

/// Calls `op(i)` for each i below Count. The loop is unrolled, so arrays can stay in registers.
template <int Count, class Op>
PELNET_INLINE void unrolled(const Op& op) {
  PELNET_UNROLL
  for (int i = 0; i < Count; ++i) op(i);
}

/// Calls `op(channel, vector)` for each accumulator of a micro-kernel, likewise.
template <int MR, int NV, class Op>
PELNET_INLINE void unrolled(const Op& op) {
  PELNET_UNROLL
  for (int c = 0; c < MR; ++c) {
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) op(c, v);
  }
}

/// It covers the channels of `group` from `first` on, and NV vectors of positions from `x` on.
template <class S, int NV>
struct Epilogue {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;
  static constexpr int MR = epilogue_channels;

  const ConvRow& row;
  const ConvGroup& group;
  int first;
  std::ptrdiff_t x;

  /// Adds the residual to one channel, applies its activation, and stores it.
  PELNET_INLINE void floats(F* acc) const {
    const int plane = group.first_channel + first;
    if (row.residual != nullptr) {
      const Word* const from = row.residual + plane * row.residual_stride + x;
      unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA {
        acc[v] = acc[v] + S::as_float(S::load(from + v * lanes));
      });
    }
    if (row.sloped) {
      const F slope = S::as_float(I(group.negative[first]));
      const F zero(0.0F);
      unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA {
        acc[v] = S::fma(S::min(acc[v], zero), slope, S::max(acc[v], zero));
      });
    }
    Word* const out = row.out + plane * row.out_stride + x;
    unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA { S::store(out + v * lanes, S::as_int(acc[v])); });
  }

  /// Adds the residual to four channels, requantises them as ConvRow says, and stores them.
  PELNET_INLINE void integers(I (*acc)[NV]) const {
    if (row.residual != nullptr) add_residual(acc);
    if (row.pre_shift != 0) {
      const auto pre_shift = S::count(row.pre_shift);
      unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
        acc[c][v] = S::shift_right(acc[c][v], pre_shift);
      });
    }
    const Word* const positive = group.positive + first;
    const Word* const negative = group.negative + first;
    if (row.sloped) {
      unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
        acc[c][v] = acc[c][v] * S::if_negative(acc[c][v], I(negative[c]), I(positive[c]));
      });
    } else {
      unrolled<MR, NV>([&](int c, int v)
                           PELNET_INLINE_LAMBDA { acc[c][v] = acc[c][v] * I(positive[c]); });
    }
    const auto shift = S::count(row.shift);
    const I offset(row.offset);
    unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
      acc[c][v] = S::shift_right(acc[c][v] + offset, shift);
    });
    saturate_and_store(acc);
  }

 private:
  /// The four channels fill this plane if they are bytes. In 16 bits they start at twice this.
  PELNET_INLINE std::ptrdiff_t byte_plane() const { return (group.first_channel + first) >> 2; }

  /// Each weight lies in one half of its word and the other half is 0. So a 16-bit dot product
  /// both selects the channel's sample from a pair and weights it.
  PELNET_INLINE void add_residual(I (*acc)[NV]) const {
    const std::ptrdiff_t plane = byte_plane();
    const std::ptrdiff_t stride = row.residual_stride;
    const Word* const weight = group.residual_weight + first;
    if (row.residual_type == Sample::u8) {
      const Word* const from = row.residual + plane * stride + x;
      unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
        const I bytes = S::load(from + v * lanes);
        const I pair = (c % 2 == 0 ? bytes : bytes >> 8) & I(word_of(UINT8_MAX, UINT8_MAX));
        acc[c][v] = S::dot16(acc[c][v], pair, I(weight[c]));
      });
    } else {
      const Word* const from = row.residual + 2 * plane * stride + x;
      unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
        const I pair = S::load(from + c / 2 * stride + v * lanes);
        acc[c][v] = S::dot16(acc[c][v], pair, I(weight[c]));
      });
    }
  }

  PELNET_INLINE void saturate_and_store(I (*acc)[NV]) const {
    const std::ptrdiff_t plane = byte_plane();
    const std::ptrdiff_t stride = row.out_stride;
    if (row.output == Sample::u8) {
      Word* const out = row.out + plane * stride + x;
      unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA {
        S::store(out + v * lanes, S::pack8(acc[0][v], acc[1][v], acc[2][v], acc[3][v]));
      });
    } else {
      Word* const out = row.out + 2 * plane * stride + x;
      unrolled<2, NV>([&](int p, int v) PELNET_INLINE_LAMBDA {
        S::store(out + p * stride + v * lanes, S::pack16(acc[2 * p][v], acc[2 * p + 1][v]));
      });
    }
  }
};

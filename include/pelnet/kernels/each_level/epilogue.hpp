// The epilogue of a convolution, which turns a micro-kernel's accumulators into outputs while they
// are still in registers. ../convolve.hpp includes this once for each level.

/// It covers the channels of `group` from `first` on, and NV vectors of positions from `x` on. In
/// integers it covers MR channels, which is a multiple of four.
template <class S, int NV, int MR = epilogue_channels>
struct Epilogue {
  using I = typename S::I;
  using F = typename S::F;
  using P = Products<S>;
  static constexpr int lanes = S::lanes;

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

  /// Adds the residual to MR channels, requantises them as ConvRow says, and stores them.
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
      each_quad([&](int c) PELNET_INLINE_LAMBDA { P::multiply(acc + c, positive + c); });
    }
    if constexpr (P::narrows_high_halves) {
      if (row.output == Sample::u8 && row.shift >= 16) return store_high_bytes(acc);
    }
    const auto shift = S::count(row.shift);
    const I offset(row.offset);
    unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
      acc[c][v] = S::shift_right(acc[c][v] + offset, shift);
    });
    saturate_and_store(acc);
  }

 private:
  /// Calls `op(c)` for the first of every four channels.
  template <class Op>
  PELNET_INLINE static void each_quad(const Op& op) {
    PELNET_UNROLL
    for (int c = 0; c < MR; c += epilogue_channels) op(c);
  }

  /// The first four channels fill this plane if they are bytes. In 16 bits they start at twice
  /// this.
  PELNET_INLINE std::ptrdiff_t byte_plane() const { return (group.first_channel + first) >> 2; }

  PELNET_INLINE void add_residual(I (*acc)[NV]) const {
    const std::ptrdiff_t plane = byte_plane();
    const std::ptrdiff_t stride = row.residual_stride;
    const Word* const weight = group.residual_weight + first;
    if (row.residual_type == Sample::u8) {
      const Word* const from = row.residual + plane * stride + x;
      each_quad([&](int c) PELNET_INLINE_LAMBDA {
        P::add_own_bytes(acc + c, from + c / 4 * stride, weight + c);
      });
    } else {
      const Word* const from = row.residual + 2 * plane * stride + x;
      each_quad([&](int c) PELNET_INLINE_LAMBDA {
        P::add_own_halves(acc + c, from + c / 2 * stride, stride, weight + c);
      });
    }
  }

  PELNET_INLINE void store_high_bytes(I (*acc)[NV]) const {
    // These are copies, since the compiler would read the row again after each store.
    const std::ptrdiff_t stride = row.out_stride;
    const Word offset = row.offset;
    const int shift = row.shift;
    Word* const out = row.out + byte_plane() * stride + x;
    each_quad([&](int c) PELNET_INLINE_LAMBDA {
      P::store_high_bytes(acc + c, offset, shift, out + c / 4 * stride);
    });
  }

  PELNET_INLINE void saturate_and_store(I (*acc)[NV]) const {
    const std::ptrdiff_t plane = byte_plane();
    const std::ptrdiff_t stride = row.out_stride;
    if (row.output == Sample::u8) {
      Word* const out = row.out + plane * stride + x;
      each_quad([&](int c) PELNET_INLINE_LAMBDA {
        unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA {
          S::store(out + c / 4 * stride + v * lanes,
                   S::pack8(acc[c][v], acc[c + 1][v], acc[c + 2][v], acc[c + 3][v]));
        });
      });
    } else {
      Word* const out = row.out + 2 * plane * stride + x;
      unrolled<MR / 2, NV>([&](int p, int v) PELNET_INLINE_LAMBDA {
        S::store(out + p * stride + v * lanes, S::pack16(acc[2 * p][v], acc[2 * p + 1][v]));
      });
    }
  }
};

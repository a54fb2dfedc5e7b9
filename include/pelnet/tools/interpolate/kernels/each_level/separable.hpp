// The code of ../separable.hpp, which includes this file once for each ISA level.

template <class S>
void separable(const SeparableRow& row, Word* out, Word* shares) {
  using I = typename S::I;
  constexpr int radius = separable_radius;
  constexpr int taps = 2 * radius + 1;
  constexpr int tap_bits = 12;
  constexpr int full_share = 1 << share_bits;
  constexpr int horizontal = 0;
  constexpr int vertical = 1;
  // dot16 adds the products of both halves. Masking a tap leaves that of one picture.
  const I first_half(0xffff);
  const I second_half(-0x10000);
  const I rounding(1 << (tap_bits - 1));
  for (int x = 0; x < row.count; x += S::lanes) {
    const Word* plane = row.kernels + x;
    I kernels[2][taps];
    PELNET_UNROLL
    for (auto& kernel : kernels) {
      kernel[radius] = I(word_of(1 << tap_bits, 1 << tap_bits));
      PELNET_UNROLL
      for (int t = 0; t < taps; ++t) {
        if (t == radius) continue;
        kernel[t] = S::load(plane);
        kernel[radius] = S::subtract16(kernel[radius], kernel[t]);
        plane += row.kernel_stride;
      }
    }
    // The shifts take the low half, with its sign, from Q12 to Q15.
    const I share_offset = (S::load(plane) << 16) >> (16 + tap_bits - share_bits);
    // Neither picture may have the full share, which 16 signed bits cannot hold.
    const I share = S::min(S::max(share_offset + I(full_share / 2), I(1)), I(full_share - 1));
    const I both_shares = share | (I(full_share) - share) << 16;

    I first_sum = rounding;
    I second_sum = rounding;
    PELNET_UNROLL
    for (int v = 0; v < taps; ++v) {
      I first_row = rounding;
      I second_row = rounding;
      PELNET_UNROLL
      for (int h = 0; h < taps; ++h) {
        const I pair = S::load(row.samples + (v - radius) * row.sample_stride + x + h - radius);
        first_row = S::dot16(first_row, pair, kernels[horizontal][h] & first_half);
        second_row = S::dot16(second_row, pair, kernels[horizontal][h] & second_half);
      }
      const I rows = S::pack16(first_row >> tap_bits, second_row >> tap_bits);
      first_sum = S::dot16(first_sum, rows, kernels[vertical][v] & first_half);
      second_sum = S::dot16(second_sum, rows, kernels[vertical][v] & second_half);
    }
    const I filtered = S::pack16(first_sum >> tap_bits, second_sum >> tap_bits);
    S::store(out + x, S::dot16(I(full_share / 2), filtered, both_shares) >> share_bits);
    S::store(shares + x, share);
  }
}

template <class S = Tag>
constexpr SeparableKernels make_table(SeparableKernels* /*kind*/, Level /*level*/) {
  return {separable<S>};
}

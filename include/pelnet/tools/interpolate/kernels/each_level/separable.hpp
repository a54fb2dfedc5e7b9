// The code of ../separable.hpp, which includes it once for each level.

template <class S>
void separable(const SeparableRow& row, Word* out, Word* shares) {
  using I = typename S::I;
  constexpr int radius = separable_radius, taps = 2 * radius + 1;
  constexpr int tap_bits = 12, whole = 1 << share_bits;
  const I low(0xffff), high(-0x10000), round(1 << (tap_bits - 1));
  for (int x = 0; x < row.count; x += S::lanes) {
    const Word* plane = row.kernels + x;
    I kernel[2][taps];
    PELNET_UNROLL
    for (auto& direction : kernel) {
      direction[radius] = I(word_of(1 << tap_bits, 1 << tap_bits));
      PELNET_UNROLL
      for (int t = 0; t < taps; ++t) {
        if (t == radius) continue;
        direction[t] = S::load(plane);
        direction[radius] = S::subtract16(direction[radius], direction[t]);
        plane += row.kernel_stride;
      }
    }
    // Neither picture's share may be the whole, which 16 bits cannot hold.
    const I offset = (S::load(plane) << 16) >> (16 + tap_bits - share_bits);
    const I share = S::min(S::max(offset + I(whole / 2), I(1)), I(whole - 1));
    const I both = share | (I(whole) - share) << 16;
    I columns[2] = {round, round};
    PELNET_UNROLL
    for (int v = 0; v < taps; ++v) {
      I a = round, b = round;
      PELNET_UNROLL
      for (int h = 0; h < taps; ++h) {
        const I pair = S::load(row.samples + (v - radius) * row.sample_stride + x + h - radius);
        a = S::dot16(a, pair, kernel[0][h] & low);
        b = S::dot16(b, pair, kernel[0][h] & high);
      }
      const I filtered = S::pack16(a >> tap_bits, b >> tap_bits);
      columns[0] = S::dot16(columns[0], filtered, kernel[1][v] & low);
      columns[1] = S::dot16(columns[1], filtered, kernel[1][v] & high);
    }
    S::store(out + x, S::dot16(I(whole / 2),
                               S::pack16(columns[0] >> tap_bits, columns[1] >> tap_bits), both) >>
                          share_bits);
    S::store(shares + x, share);
  }
}

template <class S = Tag>
constexpr SeparableKernels make_table(SeparableKernels* /*kind*/, Level /*level*/) {
  return {separable<S>};
}

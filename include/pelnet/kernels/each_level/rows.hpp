// The code of ../rows.hpp, which includes it once for each level.

template <class S>
struct Rows {
  using I = typename S::I;

  static void zip(const Word* even, const Word* odd, int pairs, Word* out) {
    for (int i = 0; i < pairs; i += S::lanes) {
      I a = S::load(even + i);
      I b = S::load(odd + i);
      S::zip(a, b);
      S::store(out + 2 * i, a);
      S::store(out + 2 * i + S::lanes, b);
    }
  }

  static void unzip(const Word* in, int pairs, Word* even, Word* odd) {
    for (int i = 0; i < pairs; i += S::lanes) {
      I a = S::load(in + 2 * i);
      I b = S::load(in + 2 * i + S::lanes);
      S::unzip(a, b);
      if (odd != nullptr) S::store(odd + i, b);
      S::store(even + i, a);
    }
  }

  static void from_samples(const std::uint16_t* samples, int words, const Scaling& scaling,
                           int peak, Word* out) {
    const I low_half(0xffff);
    const I highest(peak);
    const I centre(scaling.centre);
    const I factor(scaling.factor);
    const I half(1 << scaling.shift >> 1);
    const auto shift = S::count(scaling.shift);
    const auto scale = [&](I sample) PELNET_INLINE_LAMBDA {
      const I centred = S::min(sample & low_half, highest) - centre;
      return S::shift_right(centred * factor + half, shift);
    };
    for (int i = 0; i < words; i += S::lanes) {
      const I pair = S::load(samples + 2 * i);
      S::store(out + i, S::pack16(scale(pair), scale(pair >> 16)));
    }
  }

  static void add_to_samples(const Word* values, int words, const Scaling& scaling, int peak,
                             std::uint16_t* samples) {
    const I low_half(0xffff);
    const I highest(peak);
    const I factor(scaling.factor);
    const I half(1 << scaling.shift >> 1);
    const auto shift = S::count(scaling.shift);
    const auto add = [&](I sample, I value) PELNET_INLINE_LAMBDA {
      const I sum = (sample & low_half) + S::shift_right(value * factor + half, shift);
      return S::min(S::max(sum, I(0)), highest);
    };
    for (int i = 0; i < words; i += S::lanes) {
      const I pair = S::load(samples + 2 * i);
      const I changes = S::load(values + i);
      const I even = add(pair, WordHalves<S>::low(changes));
      const I odd = add(pair >> 16, changes >> 16);
      S::store(samples + 2 * i, even | (odd << 16));
    }
  }
};

template <class S = Tag>
constexpr RowKernels make_table(RowKernels* /*kind*/, Level /*level*/) {
  return {Rows<S>::zip, Rows<S>::unzip, Rows<S>::from_samples, Rows<S>::add_to_samples};
}

// The code of ../rows.hpp, which includes it once for each level.

template <class S>
struct Rows {
  using I = typename S::I;

  static void zip(const Word* even, const Word* odd, int pairs, Word* out) {
    for (int i = 0; i < pairs; i += S::lanes) {
      I a = S::load(even + i), b = S::load(odd + i);
      S::zip(a, b);
      S::store(out + 2 * i, a);
      S::store(out + 2 * i + S::lanes, b);
    }
  }

  static void unzip(const Word* in, int pairs, Word* even, Word* odd) {
    for (int i = 0; i < pairs; i += S::lanes) {
      I a = S::load(in + 2 * i), b = S::load(in + 2 * i + S::lanes);
      S::unzip(a, b);
      if (odd != nullptr) S::store(odd + i, b);
      S::store(even + i, a);
    }
  }

  static void from_samples(const std::uint16_t* samples, int words, const Scaling& scaling,
                           int peak, Word* out) {
    const I mask(0xffff), top(peak), centre(scaling.centre), factor(scaling.factor);
    const I half(1 << scaling.shift >> 1);
    const auto shift = S::count(scaling.shift);
    const auto scale = [&](I sample) PELNET_INLINE_LAMBDA {
      return S::shift_right((S::min(sample & mask, top) - centre) * factor + half, shift);
    };
    for (int i = 0; i < words; i += S::lanes) {
      const I pair = S::load(samples + 2 * i);
      S::store(out + i, S::pack16(scale(pair), scale(pair >> 16)));
    }
  }

  static void add_to_samples(const Word* values, int words, const Scaling& scaling, int peak,
                             std::uint16_t* samples) {
    const I mask(0xffff), top(peak), factor(scaling.factor), half(1 << scaling.shift >> 1);
    const auto shift = S::count(scaling.shift);
    const auto add = [&](I sample, I value) PELNET_INLINE_LAMBDA {
      return S::min(S::max((sample & mask) + S::shift_right(value * factor + half, shift), I(0)),
                    top);
    };
    for (int i = 0; i < words; i += S::lanes) {
      const I pair = S::load(samples + 2 * i), change = S::load(values + i);
      S::store(samples + 2 * i, add(pair, (change << 16) >> 16) | add(pair >> 16, change >> 16)
                                                                      << 16);
    }
  }
};

template <class S = Tag>
constexpr RowKernels make_table(RowKernels* /*kind*/, Level /*level*/) {
  return {Rows<S>::zip, Rows<S>::unzip, Rows<S>::from_samples, Rows<S>::add_to_samples};
}

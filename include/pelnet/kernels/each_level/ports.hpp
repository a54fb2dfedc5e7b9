// The code of ../ports.hpp, which includes it once for each level.

template <class S>
struct Ports {
  using I = typename S::I;
  using F = typename S::F;

  static void from_floats(Word* values, int count, float unit, int zero) {
    constexpr Word sign = INT32_MIN, infinity = 0x7f800000, limit = 0x47800000;  // 65536
    for (int i = 0; i < count; i += S::lanes) {
      // On the bits, where NaN is alike on every processor: it counts as the least number.
      const I bits = S::as_int(S::as_float(S::load(values + i)) * F(unit));
      const I size = bits & I(INT32_MAX), negative = (bits | (I(infinity) - size)) & I(sign);
      const F x = S::as_float(S::min(size, I(limit)));
      const I whole = S::truncate(x);
      // Positive floats are ordered as their bits are. An odd number also rounds up from a half.
      const I above = S::as_int(F(0.5F)) - (whole & I(1)) - S::as_int(x - S::to_float(whole));
      const I rounded = whole - (above >> 31);
      S::store(values + i, S::if_negative(negative, I(zero) - rounded, I(zero) + rounded));
    }
  }

  static void to_floats(Word* values, int count, float step, int zero) {
    for (int i = 0; i < count; i += S::lanes)
      S::store(values + i, S::as_int(S::to_float(S::load(values + i) - I(zero)) * F(step)));
  }

  static void pack(const Word* values, std::ptrdiff_t stride, Sample type, int count, Word* words) {
    for (int i = 0; i < count; i += S::lanes) {
      const auto row = [&](int r) PELNET_INLINE_LAMBDA { return S::load(values + r * stride + i); };
      S::store(words + i, type == Sample::f32   ? row(0)
                          : type == Sample::i16 ? S::pack16(row(0), row(1))
                                                : S::pack8(row(0), row(1), row(2), row(3)));
    }
  }

  static void unpack(const Word* words, Sample type, int part, int count, Word* values) {
    const auto down = S::count(part * 32 / samples_in_word(type));
    for (int i = 0; i < count; i += S::lanes) {
      const I word = S::shift_right(S::load(words + i), down);
      S::store(values + i, type == Sample::f32   ? word
                           : type == Sample::i16 ? (word << 16) >> 16
                                                 : word & I(UINT8_MAX));
    }
  }
};

template <class S = Tag>
constexpr PortKernels make_table(PortKernels* /*kind*/, Level /*level*/) {
  return {Ports<S>::from_floats, Ports<S>::to_floats, Ports<S>::pack, Ports<S>::unpack};
}

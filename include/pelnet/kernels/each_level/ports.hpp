// The code of ../ports.hpp, which includes it once for each level.

template <class S>
struct Ports {
  using I = typename S::I;
  using F = typename S::F;

  /// This works on the floats' bits, where every processor and rounding mode behaves alike. Floats
  /// that are not negative have the same order as their bits.
  static void from_floats(Word* values, int count, float unit, int zero) {
    constexpr Word sign_bit = INT32_MIN;
    constexpr Word bits_of_infinity = 0x7f800000;
    constexpr Word bits_of_65536 = 0x47800000;
    for (int i = 0; i < count; i += S::lanes) {
      const I bits = S::as_int(S::as_float(S::load(values + i)) * F(unit));
      const I magnitude_bits = bits & I(~sign_bit);
      // NaN lies above infinity. It counts as negative, and so becomes the least number.
      const I sign = (bits | (I(bits_of_infinity) - magnitude_bits)) & I(sign_bit);
      const F magnitude = S::as_float(S::min(magnitude_bits, I(bits_of_65536)));
      const I whole = S::truncate(magnitude);
      // A fraction above a half rounds up. After an odd number, exactly a half does too.
      const I threshold = S::as_int(F(0.5F)) - (whole & I(1));
      const I fraction = S::as_int(magnitude - S::to_float(whole));
      const I minus_one_if_up = (threshold - fraction) >> 31;
      const I rounded = whole - minus_one_if_up;
      S::store(values + i, S::if_negative(sign, I(zero) - rounded, I(zero) + rounded));
    }
  }

  static void to_floats(Word* values, int count, float step, int zero) {
    for (int i = 0; i < count; i += S::lanes)
      S::store(values + i, S::as_int(S::to_float(S::load(values + i) - I(zero)) * F(step)));
  }

  static void pack(const Word* values, std::ptrdiff_t stride, Sample type, int count, Word* words) {
    for (int i = 0; i < count; i += S::lanes) {
      const auto row = [&](int r) PELNET_INLINE_LAMBDA { return S::load(values + r * stride + i); };
      if (type == Sample::f32) {
        S::store(words + i, row(0));
      } else if (type == Sample::i16) {
        S::store(words + i, S::pack16(row(0), row(1)));
      } else {
        S::store(words + i, S::pack8(row(0), row(1), row(2), row(3)));
      }
    }
  }

  static void unpack(const Word* words, Sample type, int part, int count, Word* values) {
    const auto shift = S::count(part * word_bits / samples_in_word(type));
    for (int i = 0; i < count; i += S::lanes) {
      const I shifted = S::shift_right(S::load(words + i), shift);
      if (type == Sample::f32) {
        S::store(values + i, shifted);
      } else if (type == Sample::i16) {
        S::store(values + i, WordHalves<S>::low(shifted));
      } else {
        S::store(values + i, shifted & I(UINT8_MAX));
      }
    }
  }
};

template <class S = Tag>
constexpr PortKernels make_table(PortKernels* /*kind*/, Level /*level*/) {
  return {Ports<S>::from_floats, Ports<S>::to_floats, Ports<S>::pack, Ports<S>::unpack};
}

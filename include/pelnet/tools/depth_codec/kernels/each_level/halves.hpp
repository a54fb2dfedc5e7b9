// A vector of signed 16-bit numbers, with operators, so that formulas on a tag's halves stay short.
// band.hpp includes this once for each ISA level.

/// Sums and differences saturate. A comparison gives a mask: -1 where it holds, and else 0.
template <class S>
struct Halves {
  using I = typename S::I;
  static constexpr int size = 2 * S::lanes;
  I words;

  Halves() = default;
  PELNET_INLINE explicit Halves(I content) : words(content) {}
  /// Broadcasts a number. The conversion is implicit, so that constants can stand in formulas.
  PELNET_INLINE Halves(int value) : words(word_of(value, value)) {}

  PELNET_INLINE static Halves load(const std::int16_t* from) { return Halves(S::load(from)); }
  PELNET_INLINE void store(std::int16_t* to) const { S::store(to, words); }

  PELNET_INLINE Halves operator+(Halves b) const { return Halves(S::add16(words, b.words)); }
  PELNET_INLINE Halves operator-(Halves b) const { return Halves(S::subtract16(words, b.words)); }
  PELNET_INLINE Halves operator-() const { return Halves(0) - *this; }
  PELNET_INLINE Halves operator&(Halves b) const { return Halves(words & b.words); }
  PELNET_INLINE Halves operator|(Halves b) const { return Halves(words | b.words); }
  PELNET_INLINE Halves operator^(Halves b) const { return Halves(words ^ b.words); }
  PELNET_INLINE Halves operator>(Halves b) const { return Halves(S::greater16(words, b.words)); }
  PELNET_INLINE Halves operator<(Halves b) const { return b > *this; }
  /// Shifts numbers that are not negative, and whose results fit.
  PELNET_INLINE Halves operator<<(int bits) const { return Halves(words << bits); }
  /// Shifts numbers of either sign, whose results fit.
  PELNET_INLINE Halves scaled_up(int bits) const {
    // The mask clears the bits that the shift moves from the low half of a word to the high one.
    return Halves(words << bits) & -(1 << bits);
  }

  PELNET_INLINE Halves at_most(Halves b) const { return Halves(S::min16(words, b.words)); }
  PELNET_INLINE Halves at_least(Halves b) const { return Halves(S::max16(words, b.words)); }
  /// Limits each number to the range from -limit to limit.
  PELNET_INLINE Halves within(int limit) const { return at_most(limit).at_least(-limit); }
  PELNET_INLINE Halves magnitude() const { return at_least(-*this); }
  PELNET_INLINE Halves is_not_zero() const { return (*this ^ INT16_MIN) > INT16_MIN; }
  /// Multiplies by a factor in Q15, and rounds.
  PELNET_INLINE Halves times(Halves factor) const {
    return Halves(S::multiply16(words, factor.words));
  }
  /// Multiplies by a fraction below 1, whose denominator is a power of two, and rounds.
  PELNET_INLINE Halves times(int numerator, int denominator) const {
    return times((numerator << 15) / denominator);
  }
  PELNET_INLINE Word sum() const { return S::sum_lanes(S::widen(I(0), words)); }
  /// Returns x^16 in Q15, by squaring four times.
  PELNET_INLINE Halves to_the_16th() const {
    const Halves square = times(*this);
    const Halves fourth = square.times(square);
    const Halves eighth = fourth.times(fourth);
    return eighth.times(eighth);
  }
  /// Takes each number from `then` where this mask is set, and from `other` elsewhere.
  PELNET_INLINE Halves choose(Halves then, Halves other) const {
    return other ^ ((then ^ other) & *this);
  }
};

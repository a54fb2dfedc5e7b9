// The code of ../fixed_math.hpp, which includes it once for each level.

template <class S>
struct FixedMath {
  using I = typename S::I;
  using F = typename S::F;

  /// Returns 2^x in Q15, for x in Q8, in both halves of each word.
  ///
  /// Method: 2^x = (2^u)^16 with u = x / 16 in -1..0, and 2^u = 1 + u (linear + u quadratic).
  /// Taylor's coefficients, ln 2 and (ln 2)^2 / 2, would be 22713 and 7872. These are lower, to
  /// stand in for the cubic term near 0, since only results from there survive four squarings.
  /// Range: x <= 0.
  /// Error: at most 0.00072.
  PELNET_INLINE static I exp2(I x) {
    constexpr int linear = 22690;
    constexpr int quadratic = 7250;
    constexpr int squarings = 4;
    constexpr int least = 1 - (1 << (8 + squarings));  // Below this, the result is 0 anyway.
    constexpr int to_q15 = 15 - 8 - squarings;
    // The mask drops what the shift carries from the low half into the high one.
    const I u =
        (S::max16(x, WordHalves<S>::both(least)) << to_q15) & WordHalves<S>::both(0xffff << to_q15);
    const I slope =
        S::add16(WordHalves<S>::both(linear), S::multiply16(u, WordHalves<S>::both(quadratic)));
    I y = S::add16(WordHalves<S>::both(q15_one - 1), S::multiply16(u, slope));
    PELNET_UNROLL
    for (int i = 0; i < squarings; ++i) y = S::multiply16(y, y);
    return y;
  }

  /// Returns 1 / x, with both in Q15.
  ///
  /// Method: a float division guesses the quotient, and the remainder corrects it. The guess is
  /// within one even when the host's flags make division approximate.
  /// Range: x in 2^14..2^24.
  /// Error: none; the result is exactly min(2^30 / x, 32767).
  PELNET_INLINE static I reciprocal(I x) {
    constexpr int numerator = q15_one * q15_one;
    const I guess = S::truncate(S::divide(F(static_cast<float>(numerator)), S::to_float(x)));
    const I remainder = I(numerator) - guess * x;
    const I minus_one_if_too_high = remainder >> 31;
    const I minus_one_if_too_low = (x - I(1) - remainder) >> 31;
    return S::min(guess + minus_one_if_too_high - minus_one_if_too_low, I(q15_one - 1));
  }

  /// Returns 1 / (1 + 2^-x) in Q15, for x in Q8.
  ///
  /// Method: exp2 takes nothing above 0, so it gives the value at |x|, and the negative half is the
  /// mirror image of that.
  /// Range: any 16-bit x.
  /// Error: below 0.001.
  PELNET_INLINE static I logistic(I x) {
    const I minus_magnitude = S::min(x, I(0) - x);
    const I upper = reciprocal(I(q15_one) + (exp2(minus_magnitude) & I(0xffff)));
    return S::if_negative(x, I(q15_one) - upper, upper);
  }
};

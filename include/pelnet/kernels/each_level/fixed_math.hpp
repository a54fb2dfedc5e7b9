// The code of ../fixed_math.hpp, which includes it once for each level.

template <class S>
struct FixedMath {
  using I = typename S::I;
  using F = typename S::F;

  PELNET_INLINE static I both(int half) { return I(word_of(half, half)); }

  /// 2^x in Q15 for both halves, with x <= 0 in Q8. The error is at most 0.00072.
  ///
  /// It is (2^u)^16 with u = x / 16 in -1..0, and 2^u is 1 + u (linear + u quadratic). Taylor's
  /// coefficients, ln 2 and (ln 2)^2 / 2, would be 22713 and 7872. These are lower, to stand in for
  /// the cubic term near 0, which is all that is left of a result after four squarings.
  PELNET_INLINE static I exp2(I x) {
    constexpr int linear = 22690, quadratic = 7250, squarings = 4;
    constexpr int least = 1 - (1 << (8 + squarings));  // below it the result is 0 anyway
    constexpr int to_q15 = 15 - 8 - squarings;
    // The mask drops what the shift carries from the low half into the high one.
    const I u = (S::max16(x, both(least)) << to_q15) & both(0xffff << to_q15);
    const I slope = S::add16(both(linear), S::multiply16(u, both(quadratic)));
    I y = S::add16(both(q15_one - 1), S::multiply16(u, slope));
    PELNET_UNROLL
    for (int i = 0; i < squarings; ++i) y = S::multiply16(y, y);
    return y;
  }

  /// 1 / x, both in Q15: exactly min(2^30 / x, 32767), for x in 2^14..2^24. Float only supplies the
  /// first guess, which is within one even when the host's flags make division approximate.
  PELNET_INLINE static I reciprocal(I x) {
    constexpr int numerator = q15_one * q15_one;
    const I guess = S::truncate(S::divide(F(static_cast<float>(numerator)), S::to_float(x)));
    const I rest = I(numerator) - guess * x;
    // One less if the remainder is negative, and one more if it reaches x.
    return S::min(guess + (rest >> 31) - ((x - I(1) - rest) >> 31), I(q15_one - 1));
  }

  /// 1 / (1 + 2^-x) in Q15, for 16 bits of x in Q8.
  PELNET_INLINE static I logistic(I x) {
    // For |x|, since exp2 takes nothing above 0; the other half is its mirror image.
    const I upper = reciprocal(I(q15_one) + (exp2(S::min(x, I(0) - x)) & I(0xffff)));
    return S::if_negative(x, I(q15_one) - upper, upper);
  }
};

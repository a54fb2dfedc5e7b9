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

  /// Returns the same for one number. Without vectors, this takes a fraction of the time.
  PELNET_INLINE static int exp2_of_one(int x) {
    // Each sum is made before its product is shifted, which lets the rounding share its constant.
    constexpr int bits = 15 - to_q15;
    constexpr int half = 1 << (bits - 1);
    const int limited = x > least ? x : least;
    const int slope = (limited * quadratic + ((linear << bits) + half)) >> bits;
    int y = (limited * slope + (((q15_one - 1) << bits) + half)) >> bits;
    PELNET_UNROLL
    for (int i = 0; i < squarings; ++i) y = (y * y + q15_one / 2) >> 15;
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
    I power;
    if constexpr (S::lanes == 1) {
      power = I(exp2_of_one(S::sum_lanes(minus_magnitude)));
    } else {
      power = exp2(minus_magnitude) & I(0xffff);
    }
    const I upper = reciprocal(I(q15_one) + power);
    return S::if_negative(x, I(q15_one) - upper, upper);
  }

 private:
  // These define exp2().
  static constexpr int linear = 22690;
  static constexpr int quadratic = 7250;
  static constexpr int squarings = 4;
  static constexpr int least = 1 - (1 << (8 + squarings));  // Below this, the result is at most 1.
  static constexpr int to_q15 = 15 - 8 - squarings;
};

// The integer arithmetic that operators without learned weights share.
#pragma once

#include <algorithm>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// Returns x / 2^bits, rounded to the nearest. Halves round up.
constexpr std::int64_t rounded_shift(std::int64_t x, int bits) {
  return (x + (std::int64_t{1} << bits >> 1)) >> bits;
}

/// Returns a / b, rounded to the nearest. Halves round up. `b` is positive.
constexpr std::int64_t rounded_division(std::int64_t a, std::int64_t b) {
  const std::int64_t sum = a + b / 2;
  return sum / b - (sum % b < 0 ? 1 : 0);
}

constexpr Word saturate16(std::int64_t x) {
  return static_cast<Word>(std::clamp<std::int64_t>(x, INT16_MIN, INT16_MAX));
}

/// Requantises a wide result to 16 bits. It rounds off `pre_shift` bits, multiplies, rounds off
/// `shift` bits, and saturates.
struct Rescale {
  /// The number is limited to ±limit before it is multiplied, so that the product fits a word. That
  /// changes no result if the multiplier is at least half of 2^shift.
  static constexpr int limit = 1 << 16;
  static constexpr int max_multiplier = 1 << 14;

  int pre_shift = 0;
  int multiplier = 1;
  int shift = 0;

  constexpr Word operator()(std::int64_t x) const {
    const auto t = std::clamp<std::int64_t>(rounded_shift(x, pre_shift), -limit, limit);
    return saturate16(rounded_shift(t * multiplier, shift));
  }
};

/// A piecewise linear function of a 16-bit number. It has 2^(16 - shift) + 1 evenly spaced knots.
struct Curve {
  const Word* knots = nullptr;
  int shift = 0;

  /// `x` is in 0..65535.
  constexpr Word operator()(int x) const {
    const Word* const segment = knots + (x >> shift);
    const int fraction = x & ((1 << shift) - 1);
    const std::int64_t rise = std::int64_t{segment[1] - segment[0]} * fraction;
    return segment[0] + static_cast<Word>(rounded_shift(rise, shift));
  }
};

}  // namespace pelnet::detail

// The integer arithmetic that operators without learned weights share.
#pragma once

#include <algorithm>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

constexpr std::int64_t rounded_shift(std::int64_t x, int bits) {
  return (x + (std::int64_t{1} << bits >> 1)) >> bits;
}

/// To the nearest, and halves upwards. `b` is positive.
constexpr std::int64_t rounded_division(std::int64_t a, std::int64_t b) {
  const std::int64_t sum = a + b / 2;
  return sum / b - (sum % b < 0 ? 1 : 0);
}

constexpr Word saturate16(std::int64_t x) {
  return static_cast<Word>(std::clamp<std::int64_t>(x, INT16_MIN, INT16_MAX));
}

/// Takes a wide result to 16 bits: rounds off `pre_shift` bits, multiplies, and rounds off `shift`.
struct Rescale {
  /// In between it is limited, so that the product fits a word. That changes nothing where the
  /// multiplier is at least half of 2^shift.
  static constexpr int limit = 1 << 16, max_multiplier = 1 << 14;

  int pre_shift = 0;
  int multiplier = 1;
  int shift = 0;

  constexpr Word operator()(std::int64_t x) const {
    const auto t = std::clamp<std::int64_t>(rounded_shift(x, pre_shift), -limit, limit);
    return saturate16(rounded_shift(t * multiplier, shift));
  }
};

/// A function of 16 bits, as straight lines between 2^(16 - shift) + 1 evenly spaced knots.
struct Curve {
  const Word* knots = nullptr;
  int shift = 0;

  /// Of 0..65535.
  constexpr Word operator()(int x) const {
    const Word* const at = knots + (x >> shift);
    const std::int64_t rise = std::int64_t{at[1] - at[0]} * (x & ((1 << shift) - 1));
    return at[0] + static_cast<Word>(rounded_shift(rise, shift));
  }
};

}  // namespace pelnet::detail

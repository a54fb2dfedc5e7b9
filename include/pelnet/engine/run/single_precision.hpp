// Products and quotients that round as IEEE 754 floats do, computed in integers.
//
// ONNX Runtime resizes in floats, so their rounding decides a side's length, and which of two
// samples is the nearest. A host's compiler flags may change real floats, but not these.
#pragma once

#include <cstdint>

namespace pelnet::detail {

/// A positive number, mantissa * 2^exponent, whose mantissa is at most 2^24.
struct SinglePrecision {
  static constexpr int mantissa_bits = 24;

  std::int64_t mantissa = 0;
  int exponent = 0;

  /// Rounds x * 2^exponent to the nearest, and halves to even. `x` lies in 0..2^62.
  static SinglePrecision rounded(std::int64_t x, int exponent) {
    int dropped_bits = 0;
    while (x >> (dropped_bits + mantissa_bits) != 0) ++dropped_bits;
    const std::int64_t unit = std::int64_t{1} << dropped_bits;
    const std::int64_t kept = x / unit;
    const std::int64_t twice_the_rest = x % unit * 2;
    const bool rounds_up = twice_the_rest > unit || (twice_the_rest == unit && kept % 2 == 1);
    return {rounds_up ? kept + 1 : kept, exponent + dropped_bits};
  }

  /// Returns a / b. Both lie in 1..2^32.
  static SinglePrecision quotient(std::int64_t a, std::int64_t b) {
    // With this much in the numerator, the quotient has several more bits than a mantissa.
    constexpr std::int64_t least_numerator = std::int64_t{1} << 60;
    int shift = 0;
    while (a << shift < least_numerator) ++shift;
    const std::int64_t numerator = a << shift;
    // One more bit says whether there is a remainder, so that only a true half counts as one.
    const std::int64_t sticky_bit = numerator % b != 0 ? 1 : 0;
    return rounded(numerator / b * 2 + sticky_bit, -shift - 1);
  }

  /// Returns the number times 2^bits, rounded down. A result over 2^61 is cut to about that.
  std::int64_t fixed_point(int bits) const {
    constexpr int longest_shift = 37;
    const int shift = exponent + bits;
    if (shift > longest_shift) return mantissa << longest_shift;
    if (shift < -longest_shift) return 0;
    return shift >= 0 ? mantissa << shift : mantissa >> -shift;
  }
};

}  // namespace pelnet::detail

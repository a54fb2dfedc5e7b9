// Small integer functions that the parts of the image codec share. They give the same results with
// every compiler and flag.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "pelnet/core/assert.hpp"

namespace pelnet::detail::image {

/// The codec's samples have 8 bits.
inline constexpr int peak_sample = 255;
inline constexpr int mid_grey = 128;

/// Logarithms, counts of bits and fractions of a quantiser step have this many fractional bits.
inline constexpr int fraction_bits = 8;

inline std::size_t as_size(int count) { return static_cast<std::size_t>(count); }

/// Multiplies two counts whose product may not fit an int.
inline std::size_t product(int first, int second) { return as_size(first) * as_size(second); }

/// Divides by 2^bits and rounds to the nearest. Ties round up.
inline int rounded_shift(int value, int bits) { return (value + (1 << (bits - 1))) >> bits; }

inline int clamp_sample(int value) { return std::clamp(value, 0, peak_sample); }

/// Returns log2(value) with `fraction_bits` fractional bits. It is exact at powers of two and
/// linear between them, so it reads up to 0.09 too low.
///
/// That is just a float's exponent followed by the top bits of its mantissa. The value must be at
/// most 2^24, so that it converts to float exactly under any compiler flags.
inline int fixed_log2(std::int32_t value) {
  constexpr int mantissa_bits = 23;
  constexpr int exponent_bias = 127;
  PELNET_ASSERT(value > 0 && value <= 1 << 24);
  const auto real = static_cast<float>(value);
  std::int32_t bits = 0;
  std::memcpy(&bits, &real, sizeof bits);
  return (bits >> (mantissa_bits - fraction_bits)) - (exponent_bias << fraction_bits);
}

inline int floor_log2(int value) { return fixed_log2(value) >> fraction_bits; }

}  // namespace pelnet::detail::image

// Scales between the host's numbers and a network's, for one channel.
//
// The weights file states a channel's real value as (x * multiplier + offset) / divisor, where x is
// a sample at the model's bit depth, or a number of a map. Here every sample is first shifted to 16
// bits, so that one conversion serves all bit depths.
//
// Streams that filter in the loop depend on every constant in this file.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <optional>

#include "pelnet/engine/run/port.hpp"

namespace pelnet::detail::filter {

inline constexpr int common_bit_depth = 16;
/// The numbers of a map are limited to this magnitude, which is that of the largest sample.
inline constexpr int max_map_number = (1 << common_bit_depth) - 1;

/// A factor with this many fractional bits is off by at most 2^-13 on a 16-bit number.
inline constexpr int conversion_bits = 28;
/// With these limits on its whole parts, a conversion of 17 bits stays within 63.
inline constexpr std::int64_t max_conversion_factor = std::int64_t{1} << 16;
inline constexpr std::int64_t max_conversion_offset = std::int64_t{1} << 32;

/// A channel's three entries of the key `scales`.
struct StatedScale {
  int multiplier;
  int offset;
  int divisor;
};

/// x becomes x * factor + offset. An integer model uses the first pair, which has
/// `conversion_bits` fractional bits, and a float model uses the second.
struct Conversion {
  std::int64_t factor = 0;
  std::int64_t offset = 0;
  float real_factor = 0;
  float real_offset = 0;
};

/// Returns a quotient with `conversion_bits` fractional bits, or nothing if its whole part exceeds
/// `most`. Halves round away from zero. The division is done bit by bit, since the shifted
/// numerator would not fit 64 bits.
PELNET_COLD inline std::optional<std::int64_t> fixed_quotient(std::int64_t numerator,
                                                              std::int64_t denominator,
                                                              std::int64_t most) {
  const std::int64_t divisor = std::abs(denominator);
  std::int64_t quotient = std::abs(numerator) / divisor;
  std::int64_t remainder = std::abs(numerator) % divisor;
  if (quotient > most) return std::nullopt;
  for (int bit = 0; bit < conversion_bits; ++bit) {
    quotient = 2 * quotient + 2 * remainder / divisor;
    remainder = 2 * remainder % divisor;
  }
  if (2 * remainder >= divisor) ++quotient;
  return (numerator < 0) == (denominator < 0) ? quotient : -quotient;
}

inline float real_quotient(std::int64_t numerator, std::int64_t denominator) {
  return static_cast<float>(static_cast<double>(numerator) / static_cast<double>(denominator));
}

/// Returns the conversion from the host's numbers to those of an input, or nothing if it is out of
/// range. `depth_shift` takes the model's bit depth to 16, and is 0 for a map.
PELNET_COLD inline std::optional<Conversion> input_conversion(const StatedScale& scale,
                                                              int depth_shift, const Port& port) {
  const std::int64_t unit = port.unit;
  const std::int64_t deep_divisor = std::int64_t{scale.divisor} << depth_shift;
  const auto factor = fixed_quotient(scale.multiplier * unit, deep_divisor, max_conversion_factor);
  const auto offset = fixed_quotient(scale.offset * unit, scale.divisor, max_conversion_offset);
  if (!factor || !offset) return std::nullopt;
  const std::int64_t zero_point = std::int64_t{port.format.zero} << conversion_bits;
  return Conversion{*factor, *offset + zero_point, real_quotient(scale.multiplier, deep_divisor),
                    real_quotient(scale.offset, scale.divisor)};
}

/// Returns the inverse, from the numbers of an output to 16-bit samples. The multiplier is not 0.
PELNET_COLD inline std::optional<Conversion> output_conversion(const StatedScale& scale,
                                                               int depth_shift, const Port& port) {
  const std::int64_t unit = port.unit;
  const std::int64_t depth_factor = std::int64_t{1} << depth_shift;
  const std::int64_t deep_divisor = scale.divisor * depth_factor;
  const std::int64_t deep_offset = -scale.offset * depth_factor;
  const auto factor = fixed_quotient(deep_divisor, scale.multiplier * unit, max_conversion_factor);
  const auto offset = fixed_quotient(deep_offset, scale.multiplier, max_conversion_offset);
  if (!factor || !offset) return std::nullopt;
  return Conversion{*factor, *offset - *factor * port.format.zero,
                    real_quotient(deep_divisor, scale.multiplier),
                    real_quotient(deep_offset, scale.multiplier)};
}

}  // namespace pelnet::detail::filter

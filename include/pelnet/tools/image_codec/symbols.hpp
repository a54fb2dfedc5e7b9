// How the image codec's symbols are written with the range coder.
//
// A latent's symbol is a magnitude, coded with a table, and then a sign unless the magnitude is 0.
// The table's last entry is an escape, after which an Exp-Golomb code gives the excess.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/tools/image_codec/arithmetic.hpp"

namespace pelnet::detail::image {

/// Writes an Exp-Golomb code of order 0, in bypass bits.
inline void put_exp_golomb(RangeEncoder& coder, int value) {
  const int prefix = floor_log2(value + 1);
  coder.put_bypass(0, prefix);
  coder.put_bypass(static_cast<std::uint32_t>(value + 1), prefix + 1);
}

inline int get_exp_golomb(RangeDecoder& coder) {
  // This is enough for any 16-bit latent, and it ends the loop in a damaged stream.
  constexpr int longest_prefix = 16;
  int prefix = 0;
  while (coder.get_bypass(1) == 0 && prefix < longest_prefix) ++prefix;
  return (1 << prefix) - 1 + static_cast<int>(coder.get_bypass(prefix));
}

inline int exp_golomb_bits(int value) { return 2 * floor_log2(value + 1) + 1; }

/// A syntax is written once, as a template over a BitWriter or a BitReader. Each method takes the
/// encoder's value and returns the coded one. So a writer returns its argument, and a reader
/// ignores its argument.
struct BitWriter {
  RangeEncoder& coder;

  bool bit(BitModel& model, bool value) const {
    coder.put_bit(model, value);
    return value;
  }
  bool bypass(bool value) const {
    coder.put_bypass(value ? 1 : 0, 1);
    return value;
  }
  int exp_golomb(int value) const {
    put_exp_golomb(coder, value);
    return value;
  }
};

struct BitReader {
  RangeDecoder& coder;

  bool bit(BitModel& model, bool /*value*/) const { return coder.get_bit(model); }
  bool bypass(bool /*value*/) const { return coder.get_bypass(1) != 0; }
  int exp_golomb(int /*value*/) const { return get_exp_golomb(coder); }
};

inline int escape_of(const FrequencyTable& table) { return table.symbols() - 1; }

inline void put_latent(RangeEncoder& coder, const FrequencyTable& table, int symbol) {
  const int magnitude = std::abs(symbol);
  const int escape = escape_of(table);
  coder.put_symbol(table, std::min(magnitude, escape));
  if (magnitude >= escape) put_exp_golomb(coder, magnitude - escape);
  if (magnitude != 0) coder.put_bypass(symbol < 0 ? 1 : 0, 1);
}

inline int get_latent(RangeDecoder& coder, const FrequencyTable& table) {
  int magnitude = coder.get_symbol(table);
  if (magnitude == 0) return 0;
  if (magnitude == escape_of(table)) magnitude += get_exp_golomb(coder);
  const bool negative = coder.get_bypass(1) != 0;
  return negative ? -magnitude : magnitude;
}

/// Returns a bound on the size of a range-coded run of latents.
inline std::uint64_t most_latent_bytes(int channels, int positions) {
  // A latent has at most 16 bits of escape, 33 bits of Exp-Golomb code and a sign.
  constexpr std::uint64_t bytes_per_latent = 7;
  constexpr std::uint64_t closing_byte = 1;
  return bytes_per_latent * as_size(channels) * as_size(positions) + closing_byte;
}

/// Returns the bits that put_latent() spends, with `fraction_bits` fractional bits. The result is
/// right to a tenth of a bit.
inline int latent_bits(const FrequencyTable& table, int magnitude) {
  constexpr int precision = FrequencyTable::max_precision;
  constexpr std::uint32_t total = 1 << precision;
  const int escape = escape_of(table);
  const int entry = std::min(magnitude, escape);
  const auto frequency =
      static_cast<int>(table.start(entry + 1, total) - table.start(entry, total));
  const int entry_bits = (precision << fraction_bits) - fixed_log2(frequency);
  const int sign_bits = magnitude > 0 ? 1 : 0;
  const int excess_bits = magnitude >= escape ? exp_golomb_bits(magnitude - escape) : 0;
  return entry_bits + ((sign_bits + excess_bits) << fraction_bits);
}

}  // namespace pelnet::detail::image

// A latent's symbol in the stream: a magnitude from a table, then a sign. The table's last entry
// is an escape, after which an Exp-Golomb code gives the rest.
#pragma once

#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/tools/image_codec/entropy_model.hpp"

namespace pelnet::detail::image {

inline int floor_log2(int value) {
  return EntropyModel::logarithm(value) >> EntropyModel::fraction_bits;
}

inline void put_exp_golomb(RangeEncoder& coder, int value) {
  const int length = floor_log2(value + 1);
  coder.put_bypass(0, length);
  coder.put_bypass(static_cast<std::uint32_t>(value + 1), length + 1);
}

inline int get_exp_golomb(RangeDecoder& coder) {
  constexpr int longest = 16;  // enough for any 16-bit latent, and ends a damaged one
  int length = 0;
  while (coder.get_bypass(1) == 0 && length < longest) ++length;
  return (1 << length) - 1 + static_cast<int>(coder.get_bypass(length));
}

struct BitWriter {
  RangeEncoder& coder;

  bool bit(BitModel& model, bool value) const { return coder.put_bit(model, value), value; }
  bool bypass(bool value) const { return coder.put_bypass(value ? 1 : 0, 1), value; }
  int exp_golomb(int value) const { return put_exp_golomb(coder, value), value; }
};

struct BitReader {
  RangeDecoder& coder;

  bool bit(BitModel& model, bool /*value*/) const { return coder.get_bit(model); }
  bool bypass(bool /*value*/) const { return coder.get_bypass(1) != 0; }
  int exp_golomb(int /*value*/) const { return get_exp_golomb(coder); }
};

inline void put_latent(RangeEncoder& coder, const FrequencyTable& table, int symbol) {
  const int magnitude = std::abs(symbol), escape = table.symbols() - 1;
  coder.put_symbol(table, std::min(magnitude, escape));
  if (magnitude >= escape) put_exp_golomb(coder, magnitude - escape);
  if (magnitude != 0) coder.put_bypass(symbol < 0 ? 1 : 0, 1);
}

inline int get_latent(RangeDecoder& coder, const FrequencyTable& table) {
  int magnitude = coder.get_symbol(table);
  if (magnitude == 0) return 0;
  if (magnitude == table.symbols() - 1) magnitude += get_exp_golomb(coder);
  return coder.get_bypass(1) != 0 ? -magnitude : magnitude;
}

/// Of a range-coded run. A latent has at most 16 bits of escape, 33 of Exp-Golomb code and a sign.
inline std::uint64_t most_latent_bytes(int channels, int positions) {
  return std::uint64_t{7} * static_cast<unsigned>(channels) * static_cast<unsigned>(positions) + 1;
}

/// What put_latent spends, in 256ths of a bit and to within a tenth of one.
inline int latent_bits(const FrequencyTable& table, int magnitude) {
  constexpr int precision = FrequencyTable::max_precision;
  const int escape = table.symbols() - 1, entry = std::min(magnitude, escape);
  const std::uint32_t share =
      table.start(entry + 1, 1 << precision) - table.start(entry, 1 << precision);
  const int whole = precision + (magnitude > 0 ? 1 : 0) +
                    (magnitude >= escape ? 2 * floor_log2(magnitude - escape + 1) + 1 : 0);
  return (whole << EntropyModel::fraction_bits) - EntropyModel::logarithm(static_cast<int>(share));
}

}  // namespace pelnet::detail::image

// How a layer stores its samples.
#pragma once

#include "pelnet/kernels/convolve.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::detail {

inline constexpr int max_channels = 4096;

/// The zero point is the integer that stands for 0.
struct Format {
  Sample type = Sample::f32;
  int zero = 0;

  bool operator==(const Format& other) const { return type == other.type && zero == other.zero; }
  int least() const { return type == Sample::u8 ? 0 : INT16_MIN; }
  int most() const { return type == Sample::u8 ? UINT8_MAX : INT16_MAX; }
  /// Whether a sample may have been limited. An end that is the zero point is just a ReLU.
  bool at_an_end(int sample) const {
    return sample != zero && (sample == least() || sample == most());
  }
  /// Only bytes have a zero point other than 0, so repeating it in each byte suits every type.
  Word zero_word() const {
    return static_cast<Word>(static_cast<std::uint32_t>(zero) * 0x01010101U);
  }
};

PELNET_COLD inline Result<Format> read_format(const Layer& layer) {
  const std::string type = layer.text("type", "f32");
  Format format;
  if (type == "u8") {
    format.type = Sample::u8;
  } else if (type == "i16") {
    format.type = Sample::i16;
  } else if (type != "f32") {
    return layer.error("unknown type '", type, "'");
  }
  PELNET_TRY(layer.read("zero_point", 0, format.type == Sample::u8 ? UINT8_MAX : 0, &format.zero));
  return format;
}

}  // namespace pelnet::detail

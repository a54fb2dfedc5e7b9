// How a layer stores its samples.
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

struct Format {
  Sample type = Sample::f32;
  int zero = 0;  ///< The zero point: the stored integer that stands for 0.

  bool operator==(const Format& other) const { return type == other.type && zero == other.zero; }
  bool operator!=(const Format& other) const { return !(*this == other); }

  /// These two give the range of an integer type.
  int least() const { return type == Sample::u8 ? 0 : INT16_MIN; }
  int most() const { return type == Sample::u8 ? UINT8_MAX : INT16_MAX; }

  /// Returns whether a sample may have been saturated. An end of the range that is also the zero
  /// point does not count, since saturating there is only a ReLU.
  bool is_saturated(int sample) const {
    return sample != zero && (sample == least() || sample == most());
  }

  /// Returns a word whose samples are all the zero point. Only bytes have a zero point other than
  /// 0, so repeating it in each byte suits every type.
  Word zero_word() const {
    return static_cast<Word>(static_cast<std::uint32_t>(zero) * 0x01010101U);
  }
};

}  // namespace pelnet::detail

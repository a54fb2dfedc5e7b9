// The adaptive probability of one binary decision.
#pragma once

#include <cstdint>

namespace pelnet {

/// The mean of a quick and a slow estimate. Both start at one half and move fast over the first
/// few bits, so a model needs no table of initial values.
class BitModel {
 public:
  static constexpr int precision = 16;

  BitModel() = default;
  /// Starts at this probability of a zero instead, and trusts it as if it had seen some 30 bits.
  explicit BitModel(std::uint16_t zero)
      : quick_(zero > 0 ? zero : 1), slow_(quick_), shift_(5), seen_(15) {}

  /// The probability of a zero, out of 2^precision. It is never 0 and never certain.
  std::uint32_t zero_probability() const { return (std::uint32_t{quick_} + slow_) >> 1; }

  void update(bool bit) {
    // Windows of 16 and 128 bits: one follows change, and the other gives precision.
    constexpr int quick_shift = 4, slow_shift = 7;
    move(quick_, bit, shift_ < quick_shift ? shift_ : quick_shift);
    move(slow_, bit, shift_);
    // Steps of about 1/n make the estimate a running mean until the window is full.
    if (shift_ < slow_shift && ++seen_ >= (1 << shift_) - 1) ++shift_;
  }

 private:
  static void move(std::uint16_t& p, bool bit, int shift) {
    p = static_cast<std::uint16_t>(bit ? p - (p >> shift) : p + ((0xFFFF - p) >> shift));
  }

  std::uint16_t quick_ = 1 << 15;
  std::uint16_t slow_ = 1 << 15;
  std::uint8_t shift_ = 2;
  std::uint8_t seen_ = 0;
};

}  // namespace pelnet

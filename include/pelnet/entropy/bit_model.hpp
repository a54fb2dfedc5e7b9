// The adaptive probability of one binary decision.
#pragma once

#include <cstdint>

namespace pelnet {

/// The probability is the mean of a fast and a slow estimate. Each is an exponential moving
/// average. Both start at one half with a short window, so a model needs no table of initial
/// values.
///
/// Every stream that uses a BitModel depends on each constant here.
class BitModel {
 public:
  /// Probabilities count in units of 2^-precision.
  static constexpr int precision = 16;

  BitModel() = default;

  /// Starts with `zero` as the probability of a 0, and with the window of a model that has seen
  /// some 30 bits.
  explicit BitModel(std::uint16_t zero)
      : fast_(zero > 0 ? zero : 1),
        slow_(fast_),
        shift_(informed_shift),
        bits_seen_((1 << (informed_shift - 1)) - 1) {}

  /// Returns the probability of a 0. Neither value of the bit is ever impossible.
  std::uint32_t zero_probability() const { return (std::uint32_t{fast_} + slow_) >> 1; }

  void update(bool bit) {
    move_towards(bit, shift_ < fast_shift ? shift_ : fast_shift, fast_);
    move_towards(bit, shift_, slow_);
    if (shift_ == slow_shift) return;
    // The window grows with the bits seen, which makes the estimate roughly their plain mean.
    ++bits_seen_;
    if (bits_seen_ >= (1 << shift_) - 1) ++shift_;
  }

 private:
  // An estimate with a shift of s has a window of 2^s bits.
  static constexpr int fast_shift = 4;  ///< This estimate follows change.
  static constexpr int slow_shift = 7;  ///< This one gives precision.
  static constexpr int initial_shift = 2;
  static constexpr int informed_shift = 5;
  static constexpr int largest = (1 << precision) - 1;
  static constexpr std::uint16_t one_half = 1 << (precision - 1);

  static void move_towards(bool bit, int shift, std::uint16_t& zero) {
    const int moved = bit ? zero - (zero >> shift) : zero + ((largest - zero) >> shift);
    zero = static_cast<std::uint16_t>(moved);
  }

  std::uint16_t fast_ = one_half;
  std::uint16_t slow_ = one_half;
  std::uint8_t shift_ = initial_shift;  ///< This grows until it reaches `slow_shift`.
  std::uint8_t bits_seen_ = 0;
};

}  // namespace pelnet

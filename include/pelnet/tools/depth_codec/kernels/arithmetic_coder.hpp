// The arithmetic coder of the depth codec's stripes.
//
// It differs from entropy/range_coder.hpp in what makes it fast enough for every sample: it takes
// each distribution from its caller, it has no branch that depends on what is coded, and
// it renormalises 32 bits at a time. Its data is a number whose digits are little-endian words of
// 32 bits, most significant first.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail::pld {

/// A flag's probability counts in units of 2^-15, and is neither 0 nor 1.
inline constexpr int certainty_bits = 15;
inline constexpr int certainty = 1 << certainty_bits;
/// Symbol s of 16 has the counts from `starts[s]` up to `starts[s + 1]`. So the last is the total.
using Starts = std::uint16_t[16 + 1];
inline constexpr int digit_bits = 32;
inline constexpr std::size_t digit_bytes = digit_bits / 8;
/// Between values the range is at least this.
inline constexpr std::uint64_t least_range = std::uint64_t{1} << digit_bits;

/// Returns the part of the range that stands for a 0. It comes first.
PELNET_INLINE std::uint64_t zero_part(std::uint64_t range, std::uint32_t zero_probability) {
  return (range >> certainty_bits) * zero_probability;
}

/// Returns the part of the range that stands for one count of a symbol. The division does not
/// depend on the range, so it need not wait for the symbol before.
PELNET_INLINE std::uint64_t count_part(std::uint64_t range, std::uint32_t total) {
  // This leaves at least 8 bits in each factor.
  constexpr int reciprocal_bits = 24;
  return (range >> reciprocal_bits) * ((1U << reciprocal_bits) / total);
}

/// Returns the range that is left after a bit. `if_one` has all bits set for a 1, else none.
PELNET_INLINE std::uint64_t range_after(std::uint64_t range, std::uint64_t zero,
                                        std::uint64_t if_one) {
  return zero + ((range - 2 * zero) & if_one);
}

/// Adds a carry to the `size` bytes that are written, and appends a digit. It is no member of the
/// encoder, whose state can then stay in registers. It is static, so that each ISA level's object
/// file keeps a copy of its own.
[[maybe_unused]] PELNET_NOINLINE static void write_digit(std::uint8_t* buffer, std::size_t size,
                                                         unsigned carry, std::uint32_t digit) {
  std::memcpy(buffer + size, &digit, digit_bytes);
  for (std::size_t end = size; carry != 0 && end > 0; end -= digit_bytes) {
    std::uint32_t earlier = 0;
    std::memcpy(&earlier, buffer + end - digit_bytes, digit_bytes);
    ++earlier;
    std::memcpy(buffer + end - digit_bytes, &earlier, digit_bytes);
    if (earlier != 0) break;
  }
}

/// The encoder and the decoder have the same three methods, so that one loop serves both. The
/// decoder ignores a bit or a bypass value that it is given, and returns the one that was coded.
/// Its caller finds each symbol from next_count().
class ArithmeticEncoder {
 public:
  static constexpr bool encodes = true;

  /// Past `capacity` it only counts.
  ArithmeticEncoder(std::uint8_t* buffer, std::size_t capacity)
      : buffer_(buffer), capacity_(capacity) {}

  PELNET_INLINE unsigned code_bit(std::uint32_t zero_probability, unsigned bit) {
    const std::uint64_t zero = zero_part(range_, zero_probability);
    const std::uint64_t if_one = 0 - std::uint64_t{bit};
    narrow(zero & if_one, range_after(range_, zero, if_one));
    return bit;
  }

  /// Codes the symbol that has the counts from `start` up to `end`.
  PELNET_INLINE void code_counts(std::uint64_t start, std::uint64_t end, std::uint32_t total) {
    const std::uint64_t part = count_part(range_, total);
    narrow(part * start, part * (end - start));
  }

  /// Codes a value of 0 to 16 bits, all of whose values are equally likely.
  PELNET_INLINE unsigned code_bypass(int count, unsigned value) {
    const std::uint64_t part = range_ >> count;
    narrow(part * value, part);
    return value;
  }

  bool overflowed() const { return size_ > capacity_; }

  /// Ends the data and returns its size, which may exceed the capacity.
  std::size_t finish() {
    // The decoder reads zeros past the end. So one more digit is enough, if the interval's start is
    // first rounded up to a point whose last digit is 0.
    narrow((0 - low_) % least_range, least_range - 1);
    return size_;
  }

 private:
  PELNET_INLINE void narrow(std::uint64_t start, std::uint64_t width) {
    low_ += start;
    carry_ += low_ < start ? 1 : 0;
    range_ = width;
    if ((range_ >> digit_bits) != 0) return;
    if (size_ + digit_bytes <= capacity_)
      write_digit(buffer_, size_, carry_, static_cast<std::uint32_t>(low_ >> digit_bits));
    size_ += digit_bytes;
    carry_ = 0;
    low_ <<= digit_bits;
    range_ <<= digit_bits;
  }

  std::uint8_t* buffer_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  std::uint64_t low_ = 0;
  std::uint64_t range_ = UINT64_MAX;
  unsigned carry_ = 0;  ///< It is 1 if `low_` has wrapped since the last digit was written.
};

/// Any bytes decode to some values, and nothing outside them is read.
class ArithmeticDecoder {
 public:
  static constexpr bool encodes = false;

  ArithmeticDecoder(const std::uint8_t* data, std::size_t size) : data_(data), size_(size) {
    shift_in();
    shift_in();
  }

  PELNET_INLINE unsigned code_bit(std::uint32_t zero_probability, unsigned /*bit*/) {
    const std::uint64_t zero = zero_part(range_, zero_probability);
    const unsigned bit = offset_ >= zero ? 1 : 0;
    const std::uint64_t if_one = 0 - std::uint64_t{bit};
    narrow(zero & if_one, range_after(range_, zero, if_one));
    return bit;
  }

  /// Returns one of the next symbol's counts. Damaged data may give any number.
  PELNET_INLINE std::uint16_t next_count(std::uint32_t total) const {
    return static_cast<std::uint16_t>(offset_ / count_part(range_, total));
  }

  PELNET_INLINE void code_counts(std::uint64_t start, std::uint64_t end, std::uint32_t total) {
    const std::uint64_t part = count_part(range_, total);
    narrow(part * start, part * (end - start));
  }

  PELNET_INLINE unsigned code_bypass(int count, unsigned /*value*/) {
    const std::uint64_t part = range_ >> count;
    // Only data that no encoder wrote gives a quotient of more than `count` bits.
    const unsigned value = static_cast<unsigned>(offset_ / part) & ((1U << count) - 1);
    narrow(part * value, part);
    return value;
  }

  /// Returns whether more has been decoded than the data can hold. The encoder leaves out the last
  /// digit that the decoder reads.
  bool overflowed() const { return position_ > size_ + digit_bytes; }

 private:
  PELNET_INLINE void narrow(std::uint64_t start, std::uint64_t width) {
    offset_ -= start;
    range_ = width;
    if ((range_ >> digit_bits) != 0) return;
    shift_in();
    range_ <<= digit_bits;
  }

  PELNET_INLINE void shift_in() {
    std::uint32_t digit = 0;
    if (position_ + digit_bytes <= size_) std::memcpy(&digit, data_ + position_, digit_bytes);
    offset_ = (offset_ << digit_bits) | digit;
    position_ += digit_bytes;
  }

  const std::uint8_t* data_;
  std::size_t size_;
  std::size_t position_ = 0;
  std::uint64_t offset_ = 0;  ///< This is the coded point less the interval's start.
  std::uint64_t range_ = UINT64_MAX;
};

}  // namespace pelnet::detail::pld

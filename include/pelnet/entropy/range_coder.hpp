// A byte-wise range coder for adaptive bits, bypass bits and table-driven symbols, in any mix.
//
// The coder holds an interval of 32 bits. Each value narrows it to that value's part. When the
// range falls below 2^24, the coder renormalises: it shifts the top byte out. The encoder resolves
// carries in the bytes that it has already written.
//
// Faults are remembered and reported once, so that the caller's inner loops have nothing to check.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/result.hpp"
#include "pelnet/entropy/bit_model.hpp"
#include "pelnet/entropy/frequency_table.hpp"

namespace pelnet {
namespace detail {

/// Between values the range is at least this. So even the least likely symbol gets a part of 2^8.
inline constexpr std::uint32_t least_range = 1U << 24;

/// Returns the part of the range that stands for a 0. It comes first.
inline std::uint32_t zero_part(std::uint32_t range, const BitModel& model) {
  const std::uint64_t scaled = std::uint64_t{range} * model.zero_probability();
  return static_cast<std::uint32_t>(scaled >> BitModel::precision);
}

}  // namespace detail

class RangeEncoder {
 public:
  /// Writes into the caller's buffer, and never past it.
  RangeEncoder(std::uint8_t* buffer, std::size_t capacity)
      : buffer_(buffer), capacity_(buffer != nullptr ? capacity : 0) {}

  /// Writes a bit with the model's probability, and updates the model.
  void put_bit(BitModel& model, bool bit) {
    const std::uint32_t zero = detail::zero_part(range_, model);
    narrow(bit ? zero : 0, bit ? range_ - zero : zero);
    model.update(bit);
  }

  /// Writes the low `count` bits of `value`, highest first, at a cost of one bit each. `count` is 0
  /// to 32.
  void put_bypass(std::uint32_t value, int count) {
    if (count < 0 || count > 32) {
      misused_ = true;
      return;
    }
    for (int i = count - 1; i >= 0; --i) {
      const std::uint32_t half = range_ >> 1;
      const bool bit = ((value >> i) & 1) != 0;
      narrow(bit ? half : 0, half);
    }
  }

  void put_symbol(const FrequencyTable& table, int symbol) {
    if (symbol < 0 || symbol >= table.symbols()) {
      misused_ = true;
      return;
    }
    const std::uint32_t start = table.start(symbol, range_);
    narrow(start, table.start(symbol + 1, range_) - start);
  }

  /// Ends the stream and returns its size in bytes. Call this once.
  Result<std::size_t> finish() {
    // The decoder reads zeros past the end. So one more byte is enough, if the interval's start is
    // first rounded up to a point whose lower three bytes are zeros.
    const std::uint32_t to_round_point = (0 - low_) % detail::least_range;
    constexpr std::uint32_t flushes_one_byte = detail::least_range - 1;
    narrow(to_round_point, flushes_one_byte);
    if (misused_) return Status(Error::invalid_argument, "a symbol or bit count was out of range");
    if (size_ <= capacity_) return size_;
    return Status(Error::invalid_argument, "the buffer has ", capacity_,
                  " bytes; the stream needs ", size_);
  }

 private:
  /// Narrows the interval to `width` from `start` on, and renormalises. Past the end of the buffer,
  /// bytes are only counted.
  void narrow(std::uint32_t start, std::uint32_t width) {
    PELNET_ASSERT(range_ >= detail::least_range && width > 0);
    low_ += start;
    const bool wrapped = low_ < start;
    if (wrapped && size_ <= capacity_) propagate_carry();
    range_ = width;
    while (range_ < detail::least_range) {
      if (size_ < capacity_) buffer_[size_] = static_cast<std::uint8_t>(low_ >> 24);
      ++size_;
      low_ <<= 8;
      range_ <<= 8;
    }
  }

  /// Adds 1 to the number that the written bytes form.
  void propagate_carry() {
    for (std::size_t i = size_; i > 0; --i) {
      ++buffer_[i - 1];
      if (buffer_[i - 1] != 0) return;
    }
  }

  std::uint8_t* buffer_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  std::uint32_t low_ = 0;  ///< These are the bits of the interval's start that are not yet written.
  std::uint32_t range_ = 0xFFFFFFFF;
  bool misused_ = false;
};

/// Any bytes decode to some valid values, and nothing outside them is read. A range coder cannot
/// tell altered data from good, so guard the stream with a checksum.
class RangeDecoder {
 public:
  RangeDecoder(const std::uint8_t* data, std::size_t size)
      : data_(data), size_(data != nullptr ? size : 0) {
    for (std::size_t i = 0; i < sizeof offset_; ++i) shift_in();
  }

  /// Reads a bit with the model's probability, and updates the model.
  bool get_bit(BitModel& model) {
    const std::uint32_t zero = detail::zero_part(range_, model);
    const bool bit = offset_ >= zero;
    narrow(bit ? zero : 0, bit ? range_ - zero : zero);
    model.update(bit);
    return bit;
  }

  /// Reads `count` bypass bits, highest first.
  std::uint32_t get_bypass(int count) {
    std::uint32_t value = 0;
    for (int i = 0; i < count; ++i) {
      const std::uint32_t half = range_ >> 1;
      const std::uint32_t bit = offset_ >= half ? 1 : 0;
      narrow(bit * half, half);
      value = (value << 1) | bit;
    }
    return value;
  }

  int get_symbol(const FrequencyTable& table) {
    // A table of magnitudes mostly gives its first symbol, and this test spares it the search.
    const std::uint32_t end_of_first = table.start(1, range_);
    if (offset_ < end_of_first) {
      narrow(0, end_of_first);
      return 0;
    }
    // This is a binary search for the last symbol that starts at or before the offset.
    int symbol = 0;
    int end = table.symbols();
    while (end - symbol > 1) {
      const int middle = (symbol + end) / 2;
      if (table.start(middle, range_) <= offset_) {
        symbol = middle;
      } else {
        end = middle;
      }
    }
    const std::uint32_t start = table.start(symbol, range_);
    narrow(start, table.start(symbol + 1, range_) - start);
    return symbol;
  }

  /// Returns an error once more has been decoded than the data can hold. Ask now and then, so that
  /// a truncated stream ends a long loop early.
  Status status() const {
    // The decoder reads four bytes ahead, and the encoder writes only the first of the last four.
    constexpr std::size_t unwritten_bytes = 3;
    if (position_ <= size_ + unwritten_bytes) return {};
    return Status(Error::bad_data, "the coded data ends too soon");
  }

 private:
  /// Narrows the interval to `width` from `start` on, and renormalises.
  void narrow(std::uint32_t start, std::uint32_t width) {
    PELNET_ASSERT(range_ >= detail::least_range && width > 0 && start <= offset_);
    offset_ -= start;
    range_ = width;
    while (range_ < detail::least_range) {
      shift_in();
      range_ <<= 8;
    }
  }

  /// Past the end of the data, the bytes are zeros.
  void shift_in() {
    const std::uint32_t byte = position_ < size_ ? data_[position_] : 0U;
    offset_ = (offset_ << 8) | byte;
    ++position_;
  }

  const std::uint8_t* data_;
  std::size_t size_;
  std::size_t position_ = 0;  ///< This goes on counting past the end of the data.
  std::uint32_t offset_ = 0;  ///< This is the coded point less the interval's start.
  std::uint32_t range_ = 0xFFFFFFFF;
};

}  // namespace pelnet

// A byte-wise range coder for adaptive bits, bypass bits and table-driven symbols, in any mix.
// Faults are remembered and reported once, so that the inner loops have nothing to check.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pelnet/core/result.hpp"
#include "pelnet/entropy/bit_model.hpp"
#include "pelnet/entropy/frequency_table.hpp"

namespace pelnet {
namespace detail {

/// Below it a byte is settled and leaves. It keeps 8 bits for the least likely symbol.
inline constexpr std::uint32_t least_range = 1U << 24;

inline std::uint32_t zero_share(std::uint32_t range, const BitModel& model) {
  return static_cast<std::uint32_t>(std::uint64_t{range} * model.zero_probability() >>
                                    BitModel::precision);
}

}  // namespace detail

class RangeEncoder {
 public:
  /// Writes into the caller's buffer, and never past it.
  RangeEncoder(std::uint8_t* buffer, std::size_t capacity)
      : buffer_(buffer), capacity_(buffer != nullptr ? capacity : 0) {}

  void put_bit(BitModel& model, bool bit) {
    const std::uint32_t zero = detail::zero_share(range_, model);
    narrow(bit ? zero : 0, bit ? range_ - zero : zero);
    model.update(bit);
  }

  /// The low `count` bits of `value`, 0 to 32 of them, at one bit each.
  void put_bypass(std::uint32_t value, int count) {
    if (count < 0 || count > 32) return void(misused_ = true);
    while (count-- > 0) narrow((value >> count & 1) != 0 ? range_ >> 1 : 0, range_ >> 1);
  }

  void put_symbol(const FrequencyTable& table, int symbol) {
    if (symbol < 0 || symbol >= table.symbols()) return void(misused_ = true);
    const std::uint32_t start = table.start(symbol, range_);
    narrow(start, table.start(symbol + 1, range_) - start);
  }

  /// Ends the stream, once, and gives its size in bytes.
  Result<std::size_t> finish() {
    // One more byte names a point of the interval, since the decoder supplies zeros after it.
    narrow((0 - low_) % detail::least_range, detail::least_range - 1);
    if (misused_) return Status(Error::invalid_argument, "a symbol or bit count was out of range");
    if (size_ <= capacity_) return size_;
    return Status(Error::invalid_argument, "the buffer has ", capacity_,
                  " bytes; the stream needs ", size_);
  }

 private:
  void narrow(std::uint32_t start, std::uint32_t width) {
    low_ += start;
    if (low_ < start && size_ <= capacity_) {
      for (std::size_t i = size_; i > 0 && ++buffer_[i - 1] == 0;) --i;
    }
    for (range_ = width; range_ < detail::least_range; range_ <<= 8, low_ <<= 8, ++size_) {
      if (size_ < capacity_) buffer_[size_] = static_cast<std::uint8_t>(low_ >> 24);
    }
  }

  std::uint8_t* buffer_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  std::uint32_t low_ = 0;
  std::uint32_t range_ = 0xFFFFFFFF;
  bool misused_ = false;
};

/// Any bytes decode to some valid values, and nothing outside them is read. A range coder cannot
/// tell altered data from good: guard the stream with a checksum.
class RangeDecoder {
 public:
  RangeDecoder(const std::uint8_t* data, std::size_t size)
      : data_(data), size_(data != nullptr ? size : 0) {
    for (int i = 0; i < 4; ++i) shift_in();
  }

  bool get_bit(BitModel& model) {
    const std::uint32_t zero = detail::zero_share(range_, model);
    const bool bit = offset_ >= zero;
    narrow(bit ? zero : 0, bit ? range_ - zero : zero);
    model.update(bit);
    return bit;
  }

  std::uint32_t get_bypass(int count) {
    std::uint32_t value = 0;
    while (count-- > 0) {
      const std::uint32_t half = range_ >> 1, bit = offset_ >= half ? 1 : 0;
      narrow(bit * half, half);
      value = value << 1 | bit;
    }
    return value;
  }

  int get_symbol(const FrequencyTable& table) {
    // Tables of magnitudes mostly give their first symbol, which spares the search.
    if (const std::uint32_t first = table.start(1, range_); offset_ < first) {
      narrow(0, first);
      return 0;
    }
    int symbol = 0;
    for (int end = table.symbols(); end - symbol > 1;) {
      const int middle = (symbol + end) / 2;
      (table.start(middle, range_) <= offset_ ? symbol : end) = middle;
    }
    const std::uint32_t start = table.start(symbol, range_);
    narrow(start, table.start(symbol + 1, range_) - start);
    return symbol;
  }

  /// An error once more has been decoded than the data can hold. Ask now and then, so that a cut
  /// stream ends a long loop early.
  Status status() const {
    if (position_ <= size_ + 3) return {};
    return Status(Error::bad_data, "the coded data ends too soon");
  }

 private:
  void narrow(std::uint32_t start, std::uint32_t width) {
    offset_ -= start;
    for (range_ = width; range_ < detail::least_range; range_ <<= 8) shift_in();
  }

  void shift_in() {
    offset_ = offset_ << 8 | (position_ < size_ ? data_[position_] : 0U);
    ++position_;
  }

  const std::uint8_t* data_;
  std::size_t size_;
  std::size_t position_ = 0;
  std::uint32_t offset_ = 0;
  std::uint32_t range_ = 0xFFFFFFFF;
};

}  // namespace pelnet

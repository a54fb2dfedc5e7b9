// A fixed probability distribution over all 32-bit integers, for the range coder.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pelnet/entropy/range_coder.hpp"

namespace pelnet {

/// A run of consecutive values has a symbol each, and one last symbol is the escape for all others.
/// Bypass bits follow an escape: 1 if the value lies below the run and 0 if above, and then its
/// distance from the run in Elias's gamma code. The tables of CompressAI have this layout.
///
/// Like a FrequencyTable, this is a view, and the frequencies must outlive it.
class IntegerTable {
 public:
  /// `cumulative` and `symbols` are as for FrequencyTable, and include the escape. Symbol 0 stands
  /// for the value `least`.
  static Result<IntegerTable> create(const std::uint32_t* cumulative, int symbols,
                                     std::int32_t least) {
    PELNET_TRY_VALUE(frequencies, FrequencyTable::create(cumulative, symbols));
    if (symbols < 2)
      return Status(Error::invalid_argument, "a table needs a value besides its escape");
    const std::int64_t greatest = std::int64_t{least} + symbols - 2;
    if (greatest > INT32_MAX)
      return Status(Error::invalid_argument, "a table's last value, ", greatest,
                    ", passes 32 bits");
    return IntegerTable(frequencies, least, static_cast<std::int32_t>(greatest));
  }

  void put(RangeEncoder& encoder, std::int32_t value) const {
    if (value >= least_ && value <= greatest_) {
      encoder.put_symbol(frequencies_, value - least_);
      return;
    }
    const bool below = value < least_;
    const std::int64_t distance =
        below ? std::int64_t{least_} - value : std::int64_t{value} - greatest_;
    encoder.put_symbol(frequencies_, escape());
    encoder.put_bypass(below ? 1 : 0, 1);
    put_gamma(encoder, static_cast<std::uint32_t>(distance));
  }

  /// Damaged data may give any 32-bit value.
  std::int32_t get(RangeDecoder& decoder) const {
    const int symbol = decoder.get_symbol(frequencies_);
    if (symbol != escape()) return least_ + symbol;
    const bool below = decoder.get_bypass(1) != 0;
    const std::int64_t distance = get_gamma(decoder);
    const std::int64_t value = below ? least_ - distance : greatest_ + distance;
    return static_cast<std::int32_t>(std::clamp<std::int64_t>(value, INT32_MIN, INT32_MAX));
  }

 private:
  /// A distance has 32 bits, so at most this many follow its highest 1.
  static constexpr int most_low_bits = 31;

  IntegerTable(const FrequencyTable& frequencies, std::int32_t least, std::int32_t greatest)
      : frequencies_(frequencies), least_(least), greatest_(greatest) {}

  int escape() const { return frequencies_.symbols() - 1; }

  /// Writes a 0 for each bit below the number's highest 1, and then the number from that 1 down.
  static void put_gamma(RangeEncoder& encoder, std::uint32_t number) {
    PELNET_ASSERT(number > 0);
    int low_bits = 0;
    while ((number >> low_bits) > 1) ++low_bits;
    encoder.put_bypass(0, low_bits);
    encoder.put_bypass(number, low_bits + 1);
  }

  static std::uint32_t get_gamma(RangeDecoder& decoder) {
    int low_bits = 0;
    while (decoder.get_bypass(1) == 0 && low_bits < most_low_bits) ++low_bits;
    return (std::uint32_t{1} << low_bits) | decoder.get_bypass(low_bits);
  }

  FrequencyTable frequencies_;
  std::int32_t least_;
  std::int32_t greatest_;
};

}  // namespace pelnet

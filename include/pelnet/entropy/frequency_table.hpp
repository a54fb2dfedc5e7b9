// A fixed probability distribution over symbols, for the range coder.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pelnet/core/result.hpp"

namespace pelnet {

/// A table is a checked view of cumulative frequencies. Those must outlive it.
class FrequencyTable {
 public:
  static constexpr int max_precision = 16;

  /// `cumulative` holds `symbols + 1` values that rise strictly from 0 to a power of two, at most
  /// 2^max_precision.
  static Result<FrequencyTable> create(const std::uint32_t* cumulative, int symbols) {
    if (cumulative == nullptr || symbols < 1 || cumulative[0] != 0) {
      return Status(Error::invalid_argument, "a frequency table needs a symbol and starts at 0");
    }
    for (int s = 0; s < symbols; ++s) {
      if (cumulative[s + 1] <= cumulative[s]) {
        return Status(Error::invalid_argument, "symbol ", s, " has no frequency");
      }
    }
    for (int bits = 0; bits <= max_precision; ++bits) {
      if (cumulative[symbols] == 1U << bits) return FrequencyTable(cumulative, symbols, bits);
    }
    return Status(Error::invalid_argument, "frequencies total ", cumulative[symbols],
                  ", not a power of two up to 65536");
  }

  int symbols() const { return symbols_; }

  /// Divides an interval among the symbols, and returns where the part of `symbol` starts. With
  /// `symbols()` as the symbol it returns the interval's end.
  std::uint32_t start(int symbol, std::uint32_t interval) const {
    const std::uint64_t scaled = std::uint64_t{interval} * cumulative_[symbol];
    return static_cast<std::uint32_t>(scaled >> precision_);
  }

 private:
  FrequencyTable(const std::uint32_t* cumulative, int symbols, int precision)
      : cumulative_(cumulative), symbols_(symbols), precision_(precision) {}

  const std::uint32_t* cumulative_;
  int symbols_;
  int precision_;  ///< The frequencies total 2^precision_.
};

}  // namespace pelnet

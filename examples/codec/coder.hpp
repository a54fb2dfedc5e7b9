// The syntax is written once, as templates over a coder. Each element is passed its value and
// returns it: a Writer codes it, an Estimator prices it, and a Reader returns the stream's instead.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

#include "codec/samples.hpp"
#include "pelnet/entropy/range_coder.hpp"

namespace pelnet::codec {

struct Writer {
  static constexpr bool reads = false;
  RangeEncoder range;

  bool bit(BitModel& model, bool value) {
    range.put_bit(model, value);
    return value;
  }
  int bypass(int value, int count) {
    range.put_bypass(static_cast<std::uint32_t>(value), count);
    return value & ((1 << count) - 1);
  }
};

struct Reader {
  static constexpr bool reads = true;
  RangeDecoder range;

  bool bit(BitModel& model, bool /*value*/) { return range.get_bit(model); }
  int bypass(int /*value*/, int count) { return static_cast<int>(range.get_bypass(count)); }
};

/// It leaves the models as they are, so trials need not undo anything.
struct Estimator {
  static constexpr bool reads = false;
  float bits = 0;

  bool bit(const BitModel& model, bool value) {
    const std::uint32_t bin = model.zero_probability() * bins >> BitModel::precision;
    bits += costs[value ? bins - 1 - bin : bin];
    return value;
  }
  int bypass(int value, int count) {
    bits += static_cast<float>(count);
    return value & ((1 << count) - 1);
  }

 private:
  static constexpr std::uint32_t bins = 512;
  static inline const std::array<float, bins> costs = [] {
    std::array<float, bins> table{};
    for (std::uint32_t i = 0; i < bins; ++i)
      table[i] = -std::log2((static_cast<float>(i) + 0.5F) / bins);
    return table;
  }();
};

/// The bits that `write(estimator)` would take.
template <class Write>
float bits_of(const Write& write) {
  Estimator estimator;
  write(estimator);
  return estimator.bits;
}

/// Unary, from 0 to `most`. Bits past the last model share it.
template <class Coder, int n>
int code_unary(Coder& coder, BitModel (&models)[n], int value, int most) {
  int count = 0;
  while (count < most && coder.bit(models[std::min(count, n - 1)], value > count)) ++count;
  return count;
}

/// Exponential Golomb of order `k`, with a modelled prefix. Values stay under 2^25.
template <class Coder, int n>
int code_golomb(Coder& coder, BitModel (&models)[n], int value, int k) {
  int base = 0;
  for (int i = 0; k < 24 && coder.bit(models[std::min(i, n - 1)], value >= base + (1 << k)); ++i) {
    base += 1 << k++;
  }
  return base + coder.bypass(value - base, k);
}

/// Truncated binary, from 0 to `count` - 1.
template <class Coder>
int code_uniform(Coder& coder, int value, int count) {
  const int bits = log2_of(count), shorter = (2 << bits) - count;
  const int head = coder.bypass(value < shorter ? value : (value + shorter) >> 1, bits);
  return head < shorter ? head : 2 * head + coder.bypass(value + shorter, 1) - shorter;
}

struct SignedModels {
  BitModel nonzero;
  BitModel prefix[6];
};

template <class Coder, int n>
int code_nonzero(Coder& coder, BitModel (&prefix)[n], int value, int order) {
  const int magnitude = 1 + code_golomb(coder, prefix, std::abs(value) - 1, order);
  return coder.bypass(value < 0 ? 1 : 0, 1) != 0 ? -magnitude : magnitude;
}

template <class Coder>
int code_signed(Coder& coder, SignedModels& models, int value) {
  return coder.bit(models.nonzero, value != 0) ? code_nonzero(coder, models.prefix, value, 0) : 0;
}

}  // namespace pelnet::codec

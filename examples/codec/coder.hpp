// The three entropy coders, and the binarisations that the syntax is built from.
//
// The syntax is written once, as templates over a coder. Each `code_` function takes the value of
// its element and returns it. A Writer codes that value, and an Estimator counts its bits. A Reader
// ignores it, and returns the value that the stream holds.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <type_traits>

#include "codec/bin_predictor.hpp"
#include "codec/samples.hpp"
#include "pelnet/entropy/range_coder.hpp"

namespace pelnet::codec {

constexpr int low_bits(int value, int count) { return value & ((1 << count) - 1); }

struct Writer {
  static constexpr bool reads = false;
  RangeEncoder range;
  BinPredictor* predictor = nullptr;  ///< null without learned contexts

  bool bit(BitModel& model, bool value) {
    range.put_bit(model, value);
    return value;
  }
  /// Codes the lowest `count` bits of `value` with even odds, and returns them.
  int bypass(int value, int count) {
    range.put_bypass(static_cast<std::uint32_t>(value), count);
    return low_bits(value, count);
  }
};

struct Reader {
  static constexpr bool reads = true;
  RangeDecoder range;
  BinPredictor* predictor = nullptr;  ///< null without learned contexts

  bool bit(BitModel& model, bool /*value*/) { return range.get_bit(model); }
  int bypass(int /*value*/, int count) { return static_cast<int>(range.get_bypass(count)); }
};

/// Adds up the rate for the encoder's search. It does not adapt the models, so a trial has nothing
/// to undo. It ignores the learned contexts.
struct Estimator {
  static constexpr bool reads = false;
  float bits = 0;

  bool bit(const BitModel& model, bool value) {
    const std::uint32_t zero_entry = (model.zero_probability() * entries) >> BitModel::precision;
    bits += code_lengths[value ? entries - 1 - zero_entry : zero_entry];
    return value;
  }
  int bypass(int value, int count) {
    bits += static_cast<float>(count);
    return low_bits(value, count);
  }

 private:
  static constexpr std::uint32_t entries = 512;
  /// Each entry is -log2(p) in the middle of an equal interval of p.
  static inline const std::array<float, entries> code_lengths = [] {
    std::array<float, entries> table{};
    for (std::uint32_t i = 0; i < entries; ++i) {
      table[i] = -std::log2((static_cast<float>(i) + 0.5F) / entries);
    }
    return table;
  }();
};

/// Returns the bits that `write(estimator)` would take.
template <class Write>
float bits_of(const Write& write) {
  Estimator estimator;
  write(estimator);
  return estimator.bits;
}

/// Codes a flag with even odds.
template <class Coder>
bool code_bypass_flag(Coder& coder, bool value) {
  return coder.bypass(value ? 1 : 0, 1) != 0;
}

inline bool read_bypass_flag(Reader& reader) { return reader.range.get_bypass(1) != 0; }

/// Codes a bin with the learned contexts' probability if there is one, and else by `fallback()`.
/// The adaptive model is updated either way, since the mixer and the encoder's search use it.
template <class Coder, class Fallback>
bool code_predicted_or(Coder& coder, int bin, BitModel& adaptive, bool value,
                       const Fallback& fallback) {
  if constexpr (!std::is_same_v<Coder, Estimator>) {
    if (coder.predictor != nullptr && bin != unpredicted_bin) {
      std::optional<BitModel> predicted = coder.predictor->predict(bin, adaptive);
      value = predicted ? coder.bit(*predicted, value) : fallback();
      if (predicted) adaptive.update(value);
      coder.predictor->update(value);
      return value;
    }
  }
  return fallback();
}

/// Codes a context-coded bin that the learned contexts may predict.
template <class Coder>
bool code_bin(Coder& coder, int bin, BitModel& model, bool value) {
  return code_predicted_or(coder, bin, model, value, [&] { return coder.bit(model, value); });
}

/// Codes a bin that has even odds unless the learned contexts predict it.
template <class Coder>
bool code_bypass_bin(Coder& coder, int bin, bool value) {
  BitModel even;
  return code_predicted_or(coder, bin, even, value, [&] { return code_bypass_flag(coder, value); });
}

/// Returns the index of the bin that lies `offset` after `first_bin`.
constexpr int bin_after(int first_bin, int offset) {
  return first_bin == unpredicted_bin ? unpredicted_bin : first_bin + offset;
}

/// Codes a value from 0 to `max_value` in truncated unary. Bins past the last model share it.
template <class Coder, int model_count>
int code_unary(Coder& coder, BitModel (&models)[model_count], int value, int max_value) {
  int count = 0;
  while (count < max_value) {
    BitModel& model = models[std::min(count, model_count - 1)];
    if (!coder.bit(model, value > count)) break;
    ++count;
  }
  return count;
}

/// Codes a value in Exp-Golomb of the given order, with a context-coded prefix and a bypass suffix.
/// Each model of the prefix has a bin of the learned contexts, from `first_bin` on.
template <class Coder, int model_count>
int code_golomb(Coder& coder, BitModel (&models)[model_count], int value, int order,
                int first_bin = unpredicted_bin) {
  constexpr int max_suffix_bits = 24;  // keeps even a damaged stream's values under 2^25
  int base = 0;
  int suffix_bits = order;
  int model = 0;
  while (suffix_bits < max_suffix_bits) {
    const int next_base = base + (1 << suffix_bits);
    if (!code_bin(coder, bin_after(first_bin, model), models[model], value >= next_base)) break;
    base = next_base;
    ++suffix_bits;
    model = std::min(model + 1, model_count - 1);
  }
  return base + coder.bypass(value - base, suffix_bits);
}

/// Codes a value from 0 to `count` - 1 in bypass bits. The lowest values take one bit fewer.
template <class Coder>
int code_truncated_binary(Coder& coder, int value, int count) {
  const int short_length = log2_of(count);
  const int short_count = (2 << short_length) - count;
  const int long_code = value + short_count;
  const int head = coder.bypass(value < short_count ? value : long_code >> 1, short_length);
  if (head < short_count) return head;
  return 2 * head + coder.bypass(long_code, 1) - short_count;
}

/// Codes a value that is not zero as its magnitude less 1, in Exp-Golomb, and then its sign. The
/// sign's bin follows those of the prefix.
template <class Coder, int model_count>
int code_nonzero(Coder& coder, BitModel (&prefix)[model_count], int value, int order,
                 int first_bin = unpredicted_bin) {
  const int magnitude = 1 + code_golomb(coder, prefix, std::abs(value) - 1, order, first_bin);
  const bool negative = code_bypass_bin(coder, bin_after(first_bin, model_count), value < 0);
  return negative ? -magnitude : magnitude;
}

struct SignedModels {
  BitModel nonzero;
  BitModel prefix[6];
};

template <class Coder>
int code_signed(Coder& coder, SignedModels& models, int value) {
  if (!coder.bit(models.nonzero, value != 0)) return 0;
  return code_nonzero(coder, models.prefix, value, /*order=*/0);
}

}  // namespace pelnet::codec

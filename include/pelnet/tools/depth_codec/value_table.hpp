// The table of a frame's values. The stripes code each sample's rank in it, without loss.
//
// Cameras use few of the possible values, and ranks close the gaps between those. The table is also
// the whole quantiser: the encoder gives one rank to all values that one entry is near enough to.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/tools/depth_codec/frame.hpp"

namespace pelnet::detail::pld {

inline constexpr int value_count = 1 << 16;

/// Returns the position of the highest set bit of a positive number.
constexpr int floor_log2(int number) {
  int log = 0;
  while ((number >> log) > 1) ++log;
  return log;
}

struct ValueTable {
  /// It has room for `value_count`. Entry 0 is the hole, and entries 1 to `count` rise.
  std::uint16_t* values;
  int count;
};

/// The bound is the larger of a number of units and a share of the value.
struct Bound {
  int units;
  std::uint32_t share;  ///< It counts millionths, and is below 1.

  int at(int value) const {
    return std::max(units, static_cast<int>(std::int64_t{value} * share / millionths));
  }
};

/// Covers the values that `seen` marks, up to `highest`, with the fewest entries that keep the
/// bound. It sets the rank of each of those values.
inline void build_table(const std::uint8_t* seen, int highest, Bound bound, ValueTable& table,
                        std::uint16_t* ranks) {
  table.values[0] = 0;
  table.count = 0;
  ranks[0] = 0;
  // An entry serves a run of values. Both a value less its bound and a value plus its bound rise
  // with the value, so only the run's first and last value limit the entry.
  int first = 0;
  int ceiling = INT32_MIN;
  for (int value = 1; value <= highest; ++value) {
    if (seen[value] == 0) continue;
    const int allowed = bound.at(value);
    if (value - allowed > ceiling) {
      ++table.count;
      first = value;
      ceiling = value + allowed;
    }
    const int entry = std::clamp((first + value) / 2, value - allowed, ceiling);
    table.values[table.count] = static_cast<std::uint16_t>(entry);
    ranks[value] = static_cast<std::uint16_t>(table.count);
  }
}

/// Codes the gaps between entries, in both directions. A wide gap is often like the one before it,
/// since a camera's spacing grows slowly with distance. Any other has an Exp-Golomb code.
template <class Coder>
class GapCoder {
 public:
  explicit GapCoder(Coder& coder) : coder_(coder) {}

  /// The encoder codes `gap`, and the decoder ignores it. Both return what was coded.
  int code(int gap) {
    const int octave = std::min(floor_log2(last_), octaves - 1);
    Models& models = models_[last_ < least_wide_gap ? last_ - 1 : octave + 1][repeated_ ? 1 : 0];
    const int change = gap - last_;
    if (last_ < least_wide_gap || bit(models.unlike, change < -1 || change > 1)) {
      gap = code_exp_golomb(models, gap);
    } else if (bit(models.changed, change != 0)) {
      gap = bit(models.grew, change > 0) ? last_ + 1 : last_ - 1;
    } else {
      gap = last_;
    }
    repeated_ = gap == last_;
    last_ = gap;
    return gap;
  }

 private:
  static constexpr int least_wide_gap = 4;
  static constexpr int octaves = 8;  ///< Wider gaps than these share their contexts.
  static constexpr int longest_prefix = 15;

  struct Models {
    BitModel unlike;
    BitModel changed;
    BitModel grew;
    BitModel exponent[longest_prefix];
  };

  bool bit(BitModel& model, bool value) {
    if constexpr (std::is_same_v<Coder, RangeEncoder>) {
      coder_.put_bit(model, value);
      return value;
    } else {
      return coder_.get_bit(model);
    }
  }

  int code_exp_golomb(Models& models, int gap) {
    int exponent = 0;
    while (exponent < longest_prefix && bit(models.exponent[exponent], (gap >> exponent) > 1))
      ++exponent;
    int coded = 1;
    for (int place = exponent - 1; place >= 0; --place)
      coded = 2 * coded + (bit(mantissa_[exponent][place], ((gap >> place) & 1) != 0) ? 1 : 0);
    return coded;
  }

  Coder& coder_;
  Models models_[octaves + 1][2];
  BitModel mantissa_[longest_prefix + 1][longest_prefix];
  int last_ = 1;
  bool repeated_ = false;
};

inline constexpr int count_bits = 16;

/// Returns the coded table's size, or an error if that exceeds `capacity`.
inline Result<std::size_t> write_table(const ValueTable& table, std::uint8_t* to,
                                       std::size_t capacity) {
  RangeEncoder encoder(to, capacity);
  encoder.put_bypass(static_cast<std::uint32_t>(table.count), count_bits);
  GapCoder<RangeEncoder> gaps(encoder);
  for (int rank = 1; rank <= table.count; ++rank)
    gaps.code(table.values[rank] - table.values[rank - 1]);
  return encoder.finish();
}

/// No bytes at all are a table without entries.
inline Status read_table(const std::uint8_t* data, std::size_t size, int bit_depth,
                         ValueTable& table) {
  table.values[0] = 0;
  table.count = 0;
  if (size == 0) return {};
  RangeDecoder decoder(data, size);
  table.count = static_cast<int>(decoder.get_bypass(count_bits));
  GapCoder<RangeDecoder> gaps(decoder);
  for (int rank = 1; rank <= table.count; ++rank) {
    const int value = table.values[rank - 1] + gaps.code(0);
    if ((value >> bit_depth) != 0)
      return Status(Error::bad_data, "the frame has a value of more than ", bit_depth, " bits");
    table.values[rank] = static_cast<std::uint16_t>(value);
  }
  return decoder.status();
}

}  // namespace pelnet::detail::pld

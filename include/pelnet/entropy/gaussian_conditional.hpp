// The entropy model of a hyperprior codec (Ballé et al., 2018): each value is a rounded Gaussian of
// mean 0, whose standard deviation, the scale, both sides know.
//
// The tables are computed in integers alone, so they are the same on every machine. Every stream
// that uses them depends on each constant here.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "pelnet/entropy/integer_table.hpp"

namespace pelnet {
namespace detail {

/// Scales are in fixed point, with this many bits of fraction.
inline constexpr int gaussian_scale_bits = 20;

/// The upper tail of the standard normal distribution, P(X > x).
///
/// Method: the density f satisfies f' = -x f. The trapezoidal rule steps that equation along a
/// grid, and sums the density from the far end. Between grid points the tail is linear.
/// Range: x >= 0. From `extent` on the tail is taken as 0.
/// Error: below 1e-6, which is a fifteenth of a frequency of 1.
class NormalTail {
 public:
  static constexpr int probability_bits = 32;

  NormalTail() : tail_(points + 1) {
    // A step multiplies the density by (1 - h x / 2) / (1 + h x / 2), where h is its length and x
    // its middle. Here both terms are multiplied by 4 / h^2.
    constexpr std::uint64_t scaled_one = 4 * steps_a_unit * steps_a_unit;
    constexpr int density_bits = 40;  // Times scaled_one, a density still fits 64 bits.
    std::uint64_t density = std::uint64_t{1} << density_bits;
    for (std::size_t i = 0; i < points; ++i) {
      const std::uint64_t scaled_middle = 2 * i + 1;
      const std::uint64_t next =
          density * (scaled_one - scaled_middle) / (scaled_one + scaled_middle);
      tail_[i] = density + next;
      density = next;
    }
    for (std::size_t i = points; i > 0; --i) tail_[i - 1] += tail_[i];
    const std::uint64_t divisor = tail_[0] / one_half;
    for (std::uint64_t& tail : tail_) tail = std::min(tail / divisor, one_half);
  }

  /// Returns the probability that a Gaussian of this scale, once rounded, exceeds `value`.
  std::uint64_t above(int value, std::uint64_t scale) const {
    constexpr int fraction_bits = 16;
    const std::uint64_t halves = 2 * static_cast<std::uint64_t>(value) + 1;
    const std::uint64_t steps = halves * (steps_a_unit / 2);
    const std::uint64_t position = (steps << (gaussian_scale_bits + fraction_bits)) / scale;
    if ((position >> fraction_bits) >= points) return 0;
    const auto point = static_cast<std::size_t>(position >> fraction_bits);
    const std::uint64_t fraction = position % (1U << fraction_bits);
    const std::uint64_t fall = tail_[point] - tail_[point + 1];
    return tail_[point] - ((fall * fraction) >> fraction_bits);
  }

 private:
  static constexpr std::uint64_t one_half = std::uint64_t{1} << (probability_bits - 1);
  static constexpr std::size_t steps_a_unit = 256;
  static constexpr std::size_t extent = 7;  ///< The true tail there is below 2^-probability_bits.
  static constexpr std::size_t points = extent * steps_a_unit;

  std::vector<std::uint64_t> tail_;
};

/// Returns the greatest magnitude that has a symbol. It is the scale times 6, rounded up. Real
/// latents have heavier tails than a Gaussian, and even the rarest symbol costs less than an
/// escape.
inline int gaussian_reach(std::uint64_t scale) {
  constexpr std::uint64_t deviations = 6;
  constexpr std::uint64_t one = std::uint64_t{1} << gaussian_scale_bits;
  return static_cast<int>((deviations * scale + one - 1) / one);
}

/// Returns the cumulative frequencies of the values -reach..reach and of the escape. The escape has
/// the frequency 1. So has each value, and the rest of the total is shared by probability.
inline std::vector<std::uint32_t> gaussian_frequencies(const NormalTail& tail,
                                                       std::uint64_t scale) {
  constexpr std::uint32_t total = 1U << FrequencyTable::max_precision;
  constexpr std::uint64_t rounding = std::uint64_t{1} << (NormalTail::probability_bits - 1);
  const int reach = gaussian_reach(scale);
  const auto values = static_cast<std::uint32_t>(2 * reach + 1);
  const std::uint32_t all_values = total - 1;
  const std::uint64_t shared = all_values - values;

  std::vector<std::uint32_t> cumulative(values + 2);
  for (int magnitude = 0; magnitude <= reach; ++magnitude) {
    // So many values lie above this magnitude, and as many lie below its negative.
    const auto outer_values = static_cast<std::uint32_t>(reach - magnitude);
    const std::uint64_t outer_share =
        (tail.above(magnitude, scale) * shared + rounding) >> NormalTail::probability_bits;
    const std::uint32_t outer = outer_values + static_cast<std::uint32_t>(outer_share);
    cumulative[outer_values] = outer;
    cumulative[values - outer_values] = all_values - outer;
  }
  cumulative.back() = total;
  return cumulative;
}

}  // namespace detail

/// There is a table for each of 64 scales, which rise in equal ratios from 0.11 to 256, as
/// CompressAI's and TensorFlow Compression's do. For a Gaussian with a mean, code the rounded
/// difference from that mean.
///
/// An object is immutable and cheap to copy, so any number of threads may share one.
class GaussianConditional {
 public:
  /// Computes the tables, which take about 110 kB.
  static Result<GaussianConditional> create() {
    return detail::allocating([]() -> Result<GaussianConditional> {
      const auto state = std::make_shared<State>();
      const detail::NormalTail tail;
      std::uint64_t scale = least_scale;
      for (std::size_t i = 0; i < table_count; ++i) {
        state->scales[i] = static_cast<std::int64_t>(scale);
        state->frequencies[i] = detail::gaussian_frequencies(tail, scale);
        const std::vector<std::uint32_t>& cumulative = state->frequencies[i];
        const int symbols = static_cast<int>(cumulative.size()) - 1;
        const int least = -detail::gaussian_reach(scale);
        PELNET_TRY_VALUE(table, IntegerTable::create(cumulative.data(), symbols, least));
        state->tables.push_back(table);
        scale = (scale * scale_ratio + (1U << (ratio_bits - 1))) >> ratio_bits;
      }
      return GaussianConditional(state);
    });
  }

  /// Returns the table for a standard deviation of scale / unit, where `unit` is positive, as that
  /// of a network's output is. It is the first table whose scale is at least as large, or else the
  /// last. So a scale of 0 or below is valid too. The table lives as long as this object does.
  const IntegerTable& table(std::int32_t scale, std::int32_t unit) const {
    const std::int64_t wanted = scale * (std::int64_t{1} << detail::gaussian_scale_bits);
    const auto is_smaller = [&](std::int64_t own) { return own * unit < wanted; };
    const auto first = state_->scales.begin();
    const auto found = std::partition_point(first, state_->scales.end() - 1, is_smaller);
    return state_->tables[static_cast<std::size_t>(found - first)];
  }

 private:
  static constexpr std::size_t table_count = 64;
  static constexpr std::uint64_t least_scale = 115343;  ///< This is 0.11 in fixed point.
  static constexpr int ratio_bits = 30;
  static constexpr std::uint64_t scale_ratio = 1214344444;  ///< This is (256 / 0.11)^(1/63).

  struct State {
    std::array<std::int64_t, table_count> scales{};
    std::array<std::vector<std::uint32_t>, table_count> frequencies;
    std::vector<IntegerTable> tables;  ///< These are views of `frequencies`.
  };

  explicit GaussianConditional(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

}  // namespace pelnet

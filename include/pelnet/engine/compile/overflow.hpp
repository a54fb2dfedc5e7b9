// Proves at load that a linear layer cannot overflow on any input, so that kernels check nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>

#include "pelnet/engine/compile/epilogue.hpp"

namespace pelnet::detail {

/// One tap's weights for a group of outputs, as [output][sample in the word].
/// An integer weight has 16 bits, and a sum has at most one for each input channel.
using TapWeights = std::array<std::array<Word, max_samples_in_word>, max_group_channels>;

/// The least and the greatest value that one channel's accumulator can end with.
class AccumulatorRange {
 public:
  explicit AccumulatorRange(Word bias) : low_(bias), high_(bias) {}

  /// Adds weight * (sample - zero point), for any sample of this format.
  void add(std::int64_t weight, const Format& format) {
    const std::int64_t at_least = weight * (format.least() - format.zero);
    const std::int64_t at_most = weight * (format.most() - format.zero);
    low_ += std::min(at_least, at_most);
    high_ += std::max(at_least, at_most);
  }

  /// Returns whether the sum, and each result on the way through its requantisation, fits 32 bits.
  /// Requantisation is linear on either side of zero, so the two ends of the range decide.
  bool fits(const EpilogueParameters& epilogue, Word positive, Word negative) const {
    if (!fits_word(epilogue.offset())) return false;
    for (const std::int64_t sum : {low_, high_}) {
      if (!fits_word(sum)) return false;
      const Word multiplier = sum < 0 ? negative : positive;
      if (!fits_word((sum >> epilogue.pre_shift) * multiplier + epilogue.offset())) return false;
    }
    return true;
  }

 private:
  static bool fits_word(std::int64_t x) { return x >= INT32_MIN && x <= INT32_MAX; }

  std::int64_t low_;
  std::int64_t high_;
};

/// Without a four-byte dot product, kernels accumulate byte products in the 16-bit halves of a
/// word, and widen them once for each run of taps. This packs a group's taps into few runs, by
/// first fit, so that no run can overflow a half. Taking the taps out of order saves a quarter of
/// the runs.
class ByteRuns {
 public:
  /// Puts the next tap into the first run with room. Returns false if it could overflow by itself.
  bool add(const TapWeights& tap) {
    const Loads added = loads_of(tap);
    if (!fit_together(Loads{}, added)) return false;
    std::size_t run = loads_.size() - std::min(loads_.size(), open_runs);
    while (run < loads_.size() && !fit_together(loads_[run], added)) ++run;
    if (run == loads_.size()) {
      loads_.emplace_back();
      taps_.emplace_back();
    }
    for (std::size_t i = 0; i < added.size(); ++i) loads_[run][i] += added[i];
    taps_[run].push_back(tap_count_);
    ++tap_count_;
    return true;
  }

  /// Returns the taps of each run. They are numbered in the order in which they were added.
  const std::vector<std::vector<std::size_t>>& runs() const { return taps_; }

 private:
  /// The sums of the weights' magnitudes, as [output][half of the word][sign].
  using Loads = std::array<int, std::size_t{max_group_channels} * 2 * 2>;
  /// This load, times the greatest sample, still fits a half. It is 128.
  static constexpr int max_load = INT16_MAX / UINT8_MAX;
  /// Only the newest runs are tried. Older ones are full, and trying them costs time.
  static constexpr std::size_t open_runs = 16;

  static Loads loads_of(const TapWeights& tap) {
    Loads loads{};
    for (std::size_t output = 0; output < tap.size(); ++output) {
      for (std::size_t sample = 0; sample < tap[output].size(); ++sample) {
        const auto weight = static_cast<int>(tap[output][sample]);
        const std::size_t half = sample / 2;
        const std::size_t sign = weight < 0 ? 1 : 0;
        loads[(output * 2 + half) * 2 + sign] += std::abs(weight);
      }
    }
    return loads;
  }

  static bool fit_together(const Loads& a, const Loads& b) {
    for (std::size_t i = 0; i < a.size(); ++i) {
      if (a[i] + b[i] > max_load) return false;
    }
    return true;
  }

  std::vector<Loads> loads_;
  std::vector<std::vector<std::size_t>> taps_;
  std::size_t tap_count_ = 0;
};

}  // namespace pelnet::detail

// Proves at load that a linear layer cannot overflow on any input, so that kernels check nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>

#include "pelnet/engine/finish.hpp"

namespace pelnet::detail {

/// One tap's weights for a group of outputs: [output][sample in the word].
using TapWeights = std::array<std::array<std::int64_t, 4>, max_group_channels>;

/// The least and the greatest value that one channel's sum can take.
class SumRange {
 public:
  explicit SumRange(Word bias) : low_(bias), high_(bias) {}

  /// Adds weight * (sample - zero point), for any sample of this format.
  void add(std::int64_t weight, const Format& format) {
    const std::int64_t a = weight * (format.least() - format.zero);
    const std::int64_t b = weight * (format.most() - format.zero);
    low_ += std::min(a, b);
    high_ += std::max(a, b);
  }

  /// Whether the sum and each step of its requantisation fit 32 bits. Requantisation is linear on
  /// either side of zero, so the two ends decide.
  bool fits(const Finish& finish, Word positive, Word negative) const {
    const auto in_word = [](std::int64_t x) { return x >= INT32_MIN && x <= INT32_MAX; };
    const auto safe = [&](std::int64_t sum) {
      return in_word(sum) &&
             in_word((sum >> finish.pre_shift) * (sum < 0 ? negative : positive) + finish.offset());
    };
    return in_word(finish.offset()) && safe(low_) && safe(high_);
  }

 private:
  std::int64_t low_, high_;
};

/// Without a four-byte dot product, kernels sum byte products in the 16-bit halves of a word, and
/// widen once for each run of taps. This deals a group's taps out to few runs, none of which can
/// overflow a half. Taking them out of order saves a quarter of the runs.
class ByteRuns {
 public:
  /// Puts the next tap into the first run with room. False if this tap alone could overflow.
  bool add(const TapWeights& tap) {
    Loads more{};
    for (std::size_t output = 0; output < tap.size(); ++output) {
      for (std::size_t sample = 0; sample < 4; ++sample) {
        const auto weight = static_cast<int>(tap[output][sample]);
        more[(output * 2 + sample / 2) * 2 + (weight < 0 ? 1 : 0)] += std::abs(weight);
      }
    }
    if (!fits(Loads{}, more)) return false;
    std::size_t run = loads_.size() - std::min(loads_.size(), open_runs);
    while (run < loads_.size() && !fits(loads_[run], more)) ++run;
    if (run == loads_.size()) {
      loads_.emplace_back();
      taps_.emplace_back();
    }
    for (std::size_t i = 0; i < more.size(); ++i) loads_[run][i] += more[i];
    taps_[run].push_back(count_++);
    return true;
  }

  /// Each run's taps, by the order in which they were added.
  const std::vector<std::vector<std::size_t>>& runs() const { return taps_; }

 private:
  /// The sum of the weights' magnitudes, for each output, half of the word, and sign.
  using Loads = std::array<int, std::size_t{max_group_channels} * 2 * 2>;
  static constexpr int max_load = INT16_MAX / UINT8_MAX;  // 128
  static constexpr std::size_t open_runs = 16;  ///< older ones are full, and cost time to try

  static bool fits(const Loads& used, const Loads& more) {
    for (std::size_t i = 0; i < used.size(); ++i) {
      if (used[i] + more[i] > max_load) return false;
    }
    return true;
  }

  std::vector<Loads> loads_;
  std::vector<std::vector<std::size_t>> taps_;
  std::size_t count_ = 0;
};

}  // namespace pelnet::detail

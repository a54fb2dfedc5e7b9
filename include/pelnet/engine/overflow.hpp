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
/// widen once for each run of taps. This finds the longest runs that cannot overflow a half.
class ByteRuns {
 public:
  /// Appends the lengths to `runs`.
  explicit ByteRuns(std::vector<std::uint8_t>& runs) : runs_(runs) {}

  /// False if this tap alone could overflow.
  bool add(const TapWeights& tap) {
    Loads more{};
    for (std::size_t output = 0; output < tap.size(); ++output) {
      for (std::size_t sample = 0; sample < 4; ++sample) {
        const std::int64_t weight = tap[output][sample];
        more[(output * 2 + sample / 2) * 2 + (weight < 0 ? 1 : 0)] += std::abs(weight);
      }
    }
    bool fresh = length_ == 0 || length_ == UINT8_MAX;
    for (std::size_t i = 0; i < more.size(); ++i) {
      if (more[i] > max_load) return false;
      fresh = fresh || used_[i] + more[i] > max_load;
    }
    if (fresh) runs_.push_back(0);
    for (std::size_t i = 0; i < more.size(); ++i) used_[i] = more[i] + (fresh ? 0 : used_[i]);
    length_ = ++runs_.back();
    return true;
  }

 private:
  /// The sum of the weights' magnitudes, for each output, half of the word, and sign.
  using Loads = std::array<std::int64_t, std::size_t{max_group_channels} * 2 * 2>;
  static constexpr int max_load = INT16_MAX / UINT8_MAX;  // 128

  std::vector<std::uint8_t>& runs_;
  Loads used_{};
  int length_ = 0;
};

}  // namespace pelnet::detail

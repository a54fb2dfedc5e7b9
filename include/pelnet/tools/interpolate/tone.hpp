// A picture's tone is its brightness and contrast. A fade changes the tone, and the test for a cut
// must not depend on it.
#pragma once

#include <cstdlib>

#include "pelnet/core/plane.hpp"
#include "pelnet/tools/interpolate/aligned_pairs.hpp"

namespace pelnet::detail::interpolation {

/// Both numbers are in aligned units.
struct Tone {
  int mean = 0;
  int spread = 1;  ///< The mean absolute deviation, which is at least 1.

  template <class T>
  static Tone of(const Plane<const T>& plane, int bit_depth) {
    // A grid of some 10,000 samples is enough. An odd step avoids the period of most patterns.
    constexpr int samples_on_longer_side = 128;
    const int step = (std::max(plane.width, plane.height) / samples_on_longer_side) | 1;
    // `measure` must not be negative, so that the division rounds to the nearest.
    const auto average = [&](const auto& measure) {
      std::int64_t sum = 0;
      std::int64_t count = 0;
      for (int y = 0; y < plane.height; y += step) {
        for (int x = 0; x < plane.width; x += step) {
          sum += measure(to_aligned(plane.at(x, y), bit_depth));
          ++count;
        }
      }
      return static_cast<int>((sum + count / 2) / count);
    };
    const int mean = average([](int value) { return value + aligned_grey; }) - aligned_grey;
    const int spread = average([&](int value) { return std::abs(value - mean); });
    return {mean, std::max(spread, 1)};
  }

  Tone midway(const Tone& other) const {
    return {(mean + other.mean) >> 1, (spread + other.spread) / 2};
  }
};

/// The gain and offset that take aligned samples from one tone to another. The default changes
/// nothing.
class ToneChange {
 public:
  ToneChange() = default;
  ToneChange(Tone from, Tone to)
      : old_mean_(from.mean),
        new_mean_(to.mean),
        gain_(std::min((to.spread << gain_bits) / from.spread, largest_gain)) {}

  bool changes() const { return old_mean_ != new_mean_ || gain_ != unit_gain; }

  int operator()(int value) const {
    const int scaled = ((value - old_mean_) * gain_ + unit_gain / 2) >> gain_bits;
    return std::clamp(new_mean_ + scaled, -aligned_grey, aligned_grey - 1);
  }

 private:
  static constexpr int gain_bits = 12;
  static constexpr int unit_gain = 1 << gain_bits;
  /// This limit keeps the product with a sample within 31 bits.
  static constexpr int largest_gain = 16 * unit_gain;

  int old_mean_ = 0;
  int new_mean_ = 0;
  int gain_ = unit_gain;
};

}  // namespace pelnet::detail::interpolation

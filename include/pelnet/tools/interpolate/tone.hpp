// Brightness and contrast, which a fade changes and a cut test must not depend on.
#pragma once

#include "pelnet/tools/interpolate/pyramids.hpp"

namespace pelnet::detail::interpolation {

inline constexpr int level_bits = aligned_bits - 8;  ///< in an aligned sample, below 8 bits

template <class T>
int to_aligned(T sample, int bit_depth) {
  const int up = std::max(aligned_bits - bit_depth, 0);
  const int down = std::max(bit_depth - aligned_bits, 0);
  return (std::min<int>(sample, (1 << bit_depth) - 1) << up >> down) - aligned_grey;
}

/// In aligned units.
struct Tone {
  int mean = 0;
  int spread = 1;  ///< the mean distance from the mean

  template <class T>
  static Tone of(const Plane<const T>& plane, int bit_depth) {
    // Some 10,000 samples tell enough. An odd step does not fall in with a pattern's period.
    const int step = (std::max(plane.width, plane.height) / 128) | 1;
    const auto average = [&](const auto& measure) {
      std::int64_t sum = 0, count = 0;
      for (int y = 0; y < plane.height; y += step) {
        for (int x = 0; x < plane.width; x += step, ++count)
          sum += measure(to_aligned(plane.at(x, y), bit_depth));
      }
      return static_cast<int>((sum + count / 2) / count);
    };
    const int mean = average([](int v) { return v + aligned_grey; }) - aligned_grey;
    return {mean, std::max(average([&](int v) { return std::abs(v - mean); }), 1)};
  }

  Tone midway(const Tone& other) const {
    return {(mean + other.mean) >> 1, (spread + other.spread) / 2};
  }
};

/// Takes aligned samples from one tone to another. By default it changes nothing.
class ToneChange {
 public:
  ToneChange() = default;
  ToneChange(Tone from, Tone to)
      : from_(from.mean),
        to_(to.mean),
        gain_(std::min((to.spread << gain_bits) / from.spread, most_gain)) {}

  bool changes() const { return from_ != to_ || gain_ != 1 << gain_bits; }
  int operator()(int value) const {
    const int changed = to_ + (((value - from_) * gain_ + (1 << (gain_bits - 1))) >> gain_bits);
    return std::clamp(changed, -aligned_grey, aligned_grey - 1);
  }

 private:
  static constexpr int gain_bits = 12;
  static constexpr int most_gain = 16 << gain_bits;  ///< keeps the product within 31 bits

  int from_ = 0, to_ = 0, gain_ = 1 << gain_bits;
};

/// The luma of both pictures, as the search and the alignment are to see it.
template <class T>
struct Luma {
  Plane<const T> pictures[2];
  int bit_depth = 8;
  ToneChange tones[2] = {};

  static std::uint8_t to_byte(int aligned) {
    return static_cast<std::uint8_t>((aligned + aligned_grey) >> level_bits);
  }

  /// For Pyramids::build: the rows of a window.
  auto rows(const Rect& window) const {
    return [this, window](int picture, int x, int y, int count, std::uint8_t* to) {
      const T* const from = &nearest(pictures[picture], 0, window.y + y);
      const int last = pictures[picture].width - 1, shift = bit_depth - 8;
      const ToneChange tone = tones[picture];
      const auto byte = [&](int at) {
        return static_cast<std::uint8_t>(std::min(from[at] >> shift, 255));
      };
      const int first = window.x + x, left = std::clamp(-first, 0, count),
                right = std::clamp(last + 1 - first, left, count);
      std::fill(to, to + left, byte(0));
      for (int i = left; i < right; ++i) to[i] = byte(first + i);
      std::fill(to + right, to + count, byte(last));
      for (int i = 0; tone.changes() && i < count; ++i)
        to[i] = to_byte(tone(to_aligned(to[i], 8) + (1 << (level_bits - 1))));
    };
  }
};

}  // namespace pelnet::detail::interpolation

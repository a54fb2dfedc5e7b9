// A directed straight line through a block, in integers.
#pragma once

#include <algorithm>
#include <cstdint>

namespace pelnet::detail::geometric {

inline constexpr int max_size = 32;
inline constexpr int half_turn = 128;                     // angles are in 1/256 of a turn
inline constexpr int one_bits = 12, one = 1 << one_bits;  // the scale of sines, and of columns

inline constexpr int eighths = 8;  // lines pass through eighths of a sample

struct Sines {
  std::int16_t of[3 * half_turn] = {};

  constexpr Sines() {
    // round(one * sin(angle))
    constexpr std::int16_t quarter[half_turn / 2 + 1] = {
        0,    101,  201,  301,  401,  501,  601,  700,  799,  897,  995,  1092, 1189,
        1285, 1380, 1474, 1567, 1660, 1751, 1842, 1931, 2019, 2106, 2191, 2276, 2359,
        2440, 2520, 2598, 2675, 2751, 2824, 2896, 2967, 3035, 3102, 3166, 3229, 3290,
        3349, 3406, 3461, 3513, 3564, 3612, 3659, 3703, 3745, 3784, 3822, 3857, 3889,
        3920, 3948, 3973, 3996, 4017, 4036, 4052, 4065, 4076, 4085, 4091, 4095, 4096};
    for (int angle = 0; angle < 3 * half_turn; ++angle) {
      const int rest = angle % half_turn, value = quarter[std::min(rest, half_turn - rest)];
      of[angle] = static_cast<std::int16_t>(angle / half_turn == 1 ? -value : value);
    }
  }
};
inline constexpr Sines sines;

// For angles from 0 to a full turn.
constexpr int sine(int angle) { return sines.of[angle]; }
constexpr int cosine(int angle) { return sines.of[angle + half_turn / 2]; }

/// Cuts each row of a block in two.
class Line {
 public:
  /// Through (x, y), in eighths of a sample, at any `angle` from the x axis towards the y axis.
  Line(int x, int y, int angle) {
    angle &= 2 * half_turn - 1;
    const int dx = cosine(angle), dy = sine(angle);
    rising_ = dy < 0;
    // A level line is taken as a very shallow falling one.
    constexpr int shallow_sine = 4;
    const int slope = dx * one / (dy != 0 ? dy : shallow_sine) / eighths;  // for an eighth of a row
    first_row_ = x * (one / eighths) - y * slope + one;
    slope_ = slope * eighths;
  }

  /// How many of the row's `size` samples lie left of the line.
  int cut(int y, int size) const {
    return std::clamp((first_row_ + y * slope_) >> one_bits, 0, size);
  }

  /// The side, 0 or 1, of those samples. Side 1 is on the left hand of one who follows the line.
  int left_side() const { return rising_ ? 1 : 0; }

 private:
  int first_row_;
  int slope_;
  bool rising_;
};

}  // namespace pelnet::detail::geometric

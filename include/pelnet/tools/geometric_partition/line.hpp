// A directed straight line through a block, in integers.
#pragma once

#include <algorithm>
#include <cstdint>

namespace pelnet::detail::geometric {

/// A block has at most this many samples a side.
inline constexpr int max_size = 32;
/// Angles count in 256ths of a turn.
inline constexpr int half_turn = 128;
inline constexpr int quarter_turn = half_turn / 2;
/// Sines, and the columns at which a line crosses a row, are fixed-point numbers in which this
/// is 1.
inline constexpr int one_bits = 12;
inline constexpr int one = 1 << one_bits;
/// The point that a line passes through counts in eighths of a sample.
inline constexpr int eighths = 8;

/// The table runs on past a full turn, so that it holds the cosines too.
struct SineTable {
  std::int16_t values[3 * half_turn] = {};

  constexpr SineTable() {
    // Each entry is round(one * sin(angle)).
    constexpr std::int16_t first_quarter[quarter_turn + 1] = {
        0,    101,  201,  301,  401,  501,  601,  700,  799,  897,  995,  1092, 1189,
        1285, 1380, 1474, 1567, 1660, 1751, 1842, 1931, 2019, 2106, 2191, 2276, 2359,
        2440, 2520, 2598, 2675, 2751, 2824, 2896, 2967, 3035, 3102, 3166, 3229, 3290,
        3349, 3406, 3461, 3513, 3564, 3612, 3659, 3703, 3745, 3784, 3822, 3857, 3889,
        3920, 3948, 3973, 3996, 4017, 4036, 4052, 4065, 4076, 4085, 4091, 4095, 4096};
    for (int angle = 0; angle < 3 * half_turn; ++angle) {
      const int within_half = angle % half_turn;
      const int magnitude = first_quarter[std::min(within_half, half_turn - within_half)];
      const bool negative = angle / half_turn == 1;
      values[angle] = static_cast<std::int16_t>(negative ? -magnitude : magnitude);
    }
  }
};
inline constexpr SineTable sine_table;

// These two take angles from 0 to a full turn.
constexpr int sine(int angle) { return sine_table.values[angle]; }
constexpr int cosine(int angle) { return sine_table.values[angle + quarter_turn]; }

/// A line cuts each row of a block into a left and a right part.
class Line {
 public:
  /// The line passes through (x, y), in eighths of a sample. `angle` turns from the x axis towards
  /// the y axis, and may have any value.
  Line(int x, int y, int angle) {
    const int direction = angle & (2 * half_turn - 1);
    const int dx = cosine(direction);
    const int dy = sine(direction);
    points_up_ = dy < 0;
    // A horizontal line crosses no row, so it is taken to point very slightly down.
    constexpr int shallow_sine = 4;
    const int columns_per_eighth_row = dx * one / (dy != 0 ? dy : shallow_sine) / eighths;
    // Adding one column turns the position of the crossing into a count of samples.
    first_cut_ = x * (one / eighths) - y * columns_per_eighth_row + one;
    columns_per_row_ = columns_per_eighth_row * eighths;
  }

  /// Returns how many of the `size` samples of row `y` lie left of the line.
  int cut(int y, int size) const {
    return std::clamp((first_cut_ + y * columns_per_row_) >> one_bits, 0, size);
  }

  /// Returns the side, 0 or 1, that those samples are on. Side 1 is on the left hand of someone who
  /// follows the line.
  int left_side() const { return points_up_ ? 1 : 0; }

 private:
  int first_cut_;
  int columns_per_row_;
  bool points_up_;
};

}  // namespace pelnet::detail::geometric

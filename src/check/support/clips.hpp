// Synthetic clips for the frame interpolator's rows of the table.
//
// A clip gives the 8-bit level at (x, y) at time t, which is -1 for the first picture and +1 for
// the second. All arithmetic is in integers, so every machine draws the same pictures. Speeds and
// contrasts vary along x, so that each threshold of the interpolator has cases on both its sides.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

namespace clips {

/// A pseudo-random number in 0..255 for each point and seed.
inline int noise(int x, int y, int seed) {
  std::uint32_t state = static_cast<std::uint32_t>(x) * 0x9e3779b1U;
  state ^= static_cast<std::uint32_t>(y) * 0x85ebca77U;
  state ^= static_cast<std::uint32_t>(seed) * 0xc2b2ae3dU;
  state = (state ^ (state >> 15)) * 0x2c1b3c6dU;
  state = (state ^ (state >> 12)) * 0x297a2d39U;
  return static_cast<int>(state >> 24);
}

/// Keeps coordinates positive after any motion, so that division and remainder round down.
inline constexpr int origin = 1 << 14;

/// Noise on a grid of `pitch` samples, interpolated bilinearly. Positions are in eighths.
inline int smooth_noise(int x8, int y8, int pitch, int seed) {
  const int cell = 8 * pitch;
  const int column = (x8 + origin) / cell;
  const int row = (y8 + origin) / cell;
  const int u = (x8 + origin) % cell;
  const int v = (y8 + origin) % cell;
  const int upper = (cell - u) * noise(column, row, seed) + u * noise(column + 1, row, seed);
  const int lower =
      (cell - u) * noise(column, row + 1, seed) + u * noise(column + 1, row + 1, seed);
  return ((cell - v) * upper + v * lower) / (cell * cell);
}

/// A texture that has detail at three scales and does not repeat. Positions are in eighths.
inline int clouds(int x8, int y8, int seed) {
  const int coarse = smooth_noise(x8, y8, 23, seed);
  const int medium = smooth_noise(x8, y8, 7, seed + 1);
  const int fine = smooth_noise(x8, y8, 3, seed + 2);
  return (3 * coarse + 3 * medium + 2 * fine) / 8;
}

/// Whether (x, y) is on a stroke of text. A glyph is 6x10 samples, of random bars.
inline bool on_text(int x, int y, int seed) {
  const int u = (x + origin) % 6;
  const int v = (y + origin) % 10;
  const int bars = noise((x + origin) / 6, (y + origin) / 10, seed);
  if (u > 4 || v > 6) return false;
  const bool on_vertical_bar = u % 2 == 0 && (bars >> (u / 2) & 1) != 0;
  const bool on_horizontal_bar = v % 3 == 0 && (bars >> (3 + v / 3) & 1) != 0;
  return on_vertical_bar || on_horizontal_bar;
}

/// A triangle wave in -64..64. The position and the period are in eighths.
inline int wave(int position, int period) {
  const int phase = (position + origin) % period;
  return std::abs(256 * phase / period - 128) - 64;
}

/// Discs that move further than their own size. The background stands still up to x = 104, where
/// some discs cross blocks that are the same in both pictures, and pans beyond.
inline int fast_objects(int x, int y, int t) {
  for (int disc = 0; disc < 12; ++disc) {
    const int speed_x = (disc % 2 == 0 ? 1 : -1) * (9 + disc * 17 % 38);
    const int speed_y = disc % 5 - 2;
    const int u = x - (40 + 52 * disc) - t * speed_x;
    const int v = y - (8 + disc * 5 % 9) - t * speed_y;
    const int radius = 4 + disc % 4;
    if (u * u + v * v > radius * radius) continue;
    const int grain = noise(x, y, t) * (disc % 3) / 16;
    return 10 + disc * 29 % 110 + smooth_noise(8 * u, 8 * v, 3, disc) / 6 + grain;
  }
  const int pan = x < 104 ? 0 : 13 * t;
  const int contrast = 2 + x / 160;
  return 150 + (clouds(8 * x - pan, 8 * y, 1) - 128) * contrast / 6;
}

/// Still text over a pan that gets faster along x. The text's level and its flicker vary too.
inline int overlays(int x, int y, int t) {
  if (y >= 6 && y < 16 && x % 64 < 50 && on_text(x, y, 2)) {
    const int flicker = noise(x, y, t) % (1 + x / 64 % 5);
    return 160 + x * 7 / 16 % 90 + flicker;
  }
  const int speed = 7 + 6 * (x / 100);
  return clouds(8 * x - speed * t, 8 * y + 2 * t, 3);
}

/// A pan that loses contrast and brightness. `strength` is the loss at t = 1, in 64ths.
struct Fade {
  int strength;

  int operator()(int x, int y, int t) const {
    const int level = clouds(8 * x - 19 * t, 8 * y + 3 * t, 4) - 96;
    return 96 + level * (56 - strength * t) / 64 + noise(x, y, t) / 64;
  }
};

/// Gratings of several periods, speeds and contrasts, each 48 samples long, under a little noise.
inline int periodic(int x, int y, int t) {
  const int patch = x / 48;
  const int period = 44 + patch * 29 % 90;
  const int speed = 5 + patch * 7 % 19;
  const int grating = wave(8 * x - speed * t, period) + wave(8 * y - 3 * t, period + 8);
  const int contrast = 2 + patch * 5 % 14;
  return 120 + grating * contrast / 20 + noise(x, y, t) * (patch % 4) / 40;
}

/// Lines of text that scroll in three panes at different speeds.
inline int scrolling_text(int x, int y, int t) {
  constexpr int speeds[] = {7, -4, 10};
  const int speed = speeds[x / 72 % 3];
  const int grain = noise(x, y, t) * (x / 24 % 4) / 16;
  return on_text(x - speed * t, y, 5) ? 30 + grain : 235;
}

/// The second picture has `percent` of another texture mixed in.
struct Dissolve {
  int percent;

  int operator()(int x, int y, int t) const {
    const int share = t < 0 ? 0 : percent;
    const int own = clouds(8 * x - 9 * t, 8 * y, 6);
    const int other = clouds(8 * x, 8 * y, 9);
    return (own * (100 - share) + other * share) / 100;
  }
};

/// A pan at full contrast under noise that spans `amplitude` levels.
struct NoisyPan {
  int amplitude;

  int operator()(int x, int y, int t) const {
    const int grain = (noise(x, y, t) - 128) * amplitude / 256;
    return smooth_noise(8 * x - 16 * t, 8 * y, 4, 13) + grain;
  }
};

/// A slide whose text is replaced in the first `replaced_columns` columns, moves a little in the
/// next `moving_columns`, and stays in the rest.
struct SlideChange {
  int replaced_columns;
  int moving_columns;
  int text_level;

  int operator()(int x, int y, int t) const {
    constexpr int title_bar = 70;
    constexpr int background = 240;
    if (y < 8) return title_bar;
    if (y >= 36) return background;
    const int seed = x < replaced_columns ? 7 + t : 7;
    const bool moves = x >= replaced_columns && x < replaced_columns + moving_columns;
    return on_text(moves ? x - t : x, y, seed) ? text_level : background;
  }
};

}  // namespace clips

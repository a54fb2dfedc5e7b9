// VVC's angular modes, with PDPC. All are predicted as if they were mostly vertical; for the others
// the caller transposes the block.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/vvc_intra/references.hpp"

namespace pelnet::detail::vvc {

/// Positions along a reference line count in 32nds of a sample.
inline constexpr int phase_bits = 5;
inline constexpr int phases = 1 << phase_bits;

/// This is the standard's intraPredAngle: how far the position moves with each row. The index is
/// the mode's distance from the vertical or horizontal mode.
inline constexpr int angles[31] = {0,  1,  2,  3,   4,   6,   8,   10,  12, 14, 16,
                                   18, 20, 23, 26,  29,  32,  35,  39,  45, 51, 57,
                                   64, 73, 86, 102, 128, 171, 256, 341, 512};

/// These are phases 0 to 16 of the cubic filter, the standard's fC. The others are their mirror
/// images.
inline constexpr std::int16_t cubic_first_half[phases / 2 + 1][4] = {
    {0, 64, 0, 0},    {-1, 63, 2, 0},   {-2, 62, 4, 0},   {-2, 60, 7, -1},  {-2, 58, 10, -2},
    {-3, 57, 12, -2}, {-4, 56, 14, -2}, {-4, 55, 15, -2}, {-4, 54, 16, -2}, {-5, 53, 18, -2},
    {-6, 52, 20, -2}, {-6, 49, 24, -3}, {-6, 46, 28, -4}, {-5, 44, 29, -4}, {-4, 42, 30, -4},
    {-4, 39, 33, -4}, {-4, 36, 36, -4}};

/// The taps of each phase sum to 64.
struct InterpolationFilters {
  std::int16_t cubic[phases][4] = {};
  std::int16_t gaussian[phases][4] = {};  ///< This is the standard's fG.

  constexpr InterpolationFilters() {
    for (int phase = 0; phase < phases; ++phase) {
      const int half = phase / 2;
      const int gaussian_taps[4] = {16 - half, 32 - half, 16 + half, half};
      for (int i = 0; i < 4; ++i) {
        cubic[phase][i] = phase <= phases / 2 ? cubic_first_half[phase][i]
                                              : cubic_first_half[phases - phase][3 - i];
        gaussian[phase][i] = static_cast<std::int16_t>(gaussian_taps[i]);
      }
    }
  }
};
inline constexpr InterpolationFilters interpolation_filters;

/// Both lines start with the corner.
struct Direction {
  const Sample* main;  ///< This line runs along the block's rows.
  const Sample* side;  ///< This line runs along its columns.
  int angle;           ///< A negative angle points between the two lines.
  bool gaussian;       ///< Otherwise the interpolation is cubic.
  Sample peak;         ///< Like every Sample, this is less `bias`.
};

/// The inverse angle has this many fractional bits.
inline constexpr int inverse_bits = 9;

/// Returns the magnitude of the standard's invAngle: the rows for one sample along the main line.
inline int inverse_angle(int angle) {
  if (angle == 0) return 0;
  return ((phases << inverse_bits) + std::abs(angle) / 2) / std::abs(angle);
}

/// Returns how far along the side line the direction moves over `columns` columns.
inline int project_on_side(int columns, int inverse) {
  return (columns * inverse + (1 << (inverse_bits - 1))) >> inverse_bits;
}

inline Sample clip_sample(int value, int peak) {
  return static_cast<Sample>(std::min(std::max(value, -bias), peak));
}

/// Blends the side line into the first columns of a prediction whose angle is not negative.
template <int width>
void apply_angular_pdpc(const Direction& direction, int inverse, int height, Sample* out) {
  const bool is_vertical = direction.angle == 0;
  const int scale = is_vertical ? pdpc_scale_for_size(width, height)
                                : std::min(2, floor_log2(height) - floor_log2(3 * inverse - 2) + 8);
  if (scale < 0) return;
  const int peak = direction.peak;
  const int corner = direction.side[0];
  for (int x = 0; x < std::min(pdpc_reach(scale), width); ++x) {
    const int weight = pdpc_weight(x, scale);
    const Sample* const side = direction.side + 1 + project_on_side(x + 1, inverse);
    for (int y = 0; y < height; ++y) {
      // The vertical mode adds the side line's gradient. The others move towards its sample.
      const int sample = out[y * width + x];
      const int difference = side[y] - (is_vertical ? corner : sample);
      out[y * width + x] = clip_sample(sample + ((weight * difference + 32) >> 6), peak);
    }
  }
}

/// The width is a constant so that the rows vectorise without a remainder loop.
template <int width>
void predict_angular(const Direction& direction, int height, Sample* out) {
  const int angle = direction.angle;
  const int peak = direction.peak;
  const int inverse = inverse_angle(angle);

  // A negative angle reads left of the corner, so the side line is projected there.
  Sample extended[max_side + 1 + width + ReferenceLine::padding];
  const Sample* line = direction.main;
  if (angle < 0) {
    Sample* const corner = extended + max_side;
    std::copy_n(direction.main, 1 + width + ReferenceLine::padding, corner);
    for (int i = 1; i <= ceil_div(-angle * height, phases); ++i)
      corner[-i] = direction.side[std::min(project_on_side(i, inverse), height)];
    line = corner;
  }

  const auto& filters =
      direction.gaussian ? interpolation_filters.gaussian : interpolation_filters.cubic;
  for (int y = 0; y < height; ++y) {
    const int position = (y + 1) * angle;
    const int phase = position & (phases - 1);
    const Sample* const from = line + (position >> phase_bits);
    const std::int16_t* const taps = filters[phase];
    Sample row[width];
    if (phase == 0 && !direction.gaussian) {
      std::copy_n(from + 1, width, row);
    } else {
      for (int x = 0; x < width; ++x) {
        const int sum = taps[0] * from[x] + taps[1] * from[x + 1] + taps[2] * from[x + 2] +
                        taps[3] * from[x + 3];
        row[x] = clip_sample((sum + 32) >> 6, peak);
      }
    }
    std::copy_n(row, width, out + std::ptrdiff_t{y} * width);
  }
  if (angle >= 0) apply_angular_pdpc<width>(direction, inverse, height, out);
}

}  // namespace pelnet::detail::vvc

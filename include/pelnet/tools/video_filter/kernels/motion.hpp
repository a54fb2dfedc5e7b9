// The kernels of the video filter's motion search and motion compensation.
//
// They work on windows whose rows have 16 values: 16x16 luma samples, or 8x8 pairs of Cb and Cr.
// Strides count values. An array that has no stride holds the window's rows one after another.
#pragma once

#include <cstddef>

#include "pelnet/kernels/products.hpp"
#include "pelnet/tools/video_filter/units.hpp"

namespace pelnet::detail::video {

inline constexpr int window_side = 16;
inline constexpr int window_area = window_side * window_side;

/// The interpolation filters of VVC, for each sixteenth of a sample up to a half. The taps sum to
/// 64, and the later phases are mirror images. At quarter samples they are also HEVC's filters, so
/// a block that such a decoder only copied is matched almost exactly.
inline constexpr int luma_taps = 8;
inline constexpr int chroma_taps = 4;
inline constexpr std::int16_t luma_filters[vector_unit / 2 + 1][luma_taps] = {
    {0, 0, 0, 64, 0, 0, 0, 0},       {0, 1, -3, 63, 4, -2, 1, 0},
    {-1, 2, -5, 62, 8, -3, 1, 0},    {-1, 3, -8, 60, 13, -4, 1, 0},
    {-1, 4, -10, 58, 17, -5, 1, 0},  {-1, 4, -11, 52, 26, -8, 3, -1},
    {-1, 3, -9, 47, 31, -10, 4, -1}, {-1, 4, -11, 45, 34, -10, 4, -1},
    {-1, 4, -11, 40, 40, -11, 4, -1}};
inline constexpr std::int16_t chroma_filters[vector_unit / 2 + 1][chroma_taps] = {
    {0, 64, 0, 0},    {-2, 62, 4, 0},   {-2, 58, 10, -2}, {-4, 56, 14, -2}, {-4, 54, 16, -2},
    {-6, 52, 20, -2}, {-6, 46, 28, -4}, {-4, 42, 30, -4}, {-4, 36, 36, -4}};

/// A window of a reference frame, at a fractional place.
struct SubsampleWindow {
  const Stored* corner;  ///< The sample at or before the window's top left corner.
  std::ptrdiff_t stride;
  int phase_x;  ///< The sixteenths of a sample that the window lies to the right of `corner`.
  int phase_y;
};

/// The sums of one Lucas-Kanade step. `x` and `y` stand for the central differences of the current
/// frame, which are twice its gradient, and `e` for the prediction's error. Each product is
/// weighted as in `match_error`.
struct GradientSums {
  int xx, xy, yy;
  int xe, ye;
  int ee;
};

struct MotionKernels {
  /// Returns the sum of (weight * (a - b) / 32768)^2 over a luma window. Differences saturate at
  /// 128 levels. The squares of the weights must sum to at most 2^30; where they reach it, the
  /// result is the weighted MSE in squared stored units, so 65536 is an error of one level.
  int (*match_error)(const Stored* a, const Stored* b, std::ptrdiff_t stride,
                     const std::int16_t* weights);

  /// `prediction` is a window that `predict_luma` wrote. It also reads one sample around `current`.
  GradientSums (*gradient_sums)(const Stored* current, std::ptrdiff_t stride,
                                const std::int16_t* prediction, const std::int16_t* weights);

  /// Interpolates a window to the scale of predicted samples. If `blend` is null, the result
  /// replaces `out`. Otherwise it is multiplied by those Q15 weights and added to `out`.
  using Predict = void (*)(const SubsampleWindow& from, const std::int16_t* blend,
                           std::int16_t* out, std::ptrdiff_t out_stride);
  Predict predict_luma;
  Predict predict_chroma;

  /// Writes the means of 2x2 samples. `count` is a multiple of 16.
  void (*halve_rows)(const Stored* upper, const Stored* lower, int count, Stored* out);
};

}  // namespace pelnet::detail::video

#define PELNET_KERNELS "pelnet/tools/video_filter/kernels/each_level/motion.hpp"
#include "pelnet/simd/each_level.hpp"

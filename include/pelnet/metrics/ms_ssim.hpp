// Multi-scale structural similarity (Wang, Simoncelli, Bovik, 2003).
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/scratch.hpp"
#include "pelnet/metrics/psnr.hpp"

namespace pelnet {
namespace detail {

// These constants are the paper's.
inline constexpr int ssim_window = 11;
inline constexpr double ssim_sigma = 1.5;
inline constexpr double ssim_k1_squared = 1e-4;
inline constexpr double ssim_k2_squared = 9e-4;
inline constexpr int ssim_scales = 5;
inline constexpr double ssim_exponents[ssim_scales] = {0.0448, 0.2856, 0.3001, 0.2363, 0.1333};

/// These are the values at one place of two planes, a and b, or their means over a window.
struct SsimMoments {
  double a;
  double b;
  double squares;  ///< This is a^2 + b^2.
  double product;  ///< This is a * b.
};

struct SsimBuffers {
  SsimBuffers(Arena& arena, int width, int height) {
    const auto columns = static_cast<std::size_t>(width);
    const std::size_t half_area = (columns + 1) / 2 * static_cast<std::size_t>(ceil_div(height, 2));
    line = arena.take<SsimMoments>(columns);
    ring = arena.take<SsimMoments>(columns * ssim_window);
    half_reference = arena.take<float>(half_area);
    half_test = arena.take<float>(half_area);
  }

  SsimMoments* line;  ///< This is the current row, unfiltered.
  /// These are the last rows, filtered horizontally. Row y is in slot y modulo the window's side.
  SsimMoments* ring;
  // These two hold each scale after the first, in turn.
  float* half_reference;
  float* half_test;
};

/// This is one dimension of the Gaussian window. Its taps sum to 1.
class SsimFilter {
 public:
  explicit SsimFilter(int length) : length_(length) {
    double sum = 0;
    for (int i = 0; i < length; ++i) {
      const double offset = i - (length - 1) / 2.0;
      taps_[i] = std::exp(-offset * offset / (2 * ssim_sigma * ssim_sigma));
      sum += taps_[i];
    }
    for (int i = 0; i < length; ++i) taps_[i] /= sum;
  }

  /// `at(i)` gives the input of tap i.
  template <class At>
  SsimMoments apply(const At& at) const {
    SsimMoments sum{};
    for (int i = 0; i < length_; ++i) {
      const SsimMoments& next = at(i);
      sum = {sum.a + taps_[i] * next.a, sum.b + taps_[i] * next.b,
             sum.squares + taps_[i] * next.squares, sum.product + taps_[i] * next.product};
    }
    return sum;
  }

 private:
  int length_;
  double taps_[ssim_window];
};

/// Returns the mean of the contrast-structure term over all places where the window fits. At the
/// coarsest scale, that term is multiplied by the luminance term. A negative mean becomes 0.
template <class A, class B>
double mean_ssim(const Plane<A>& a, const Plane<B>& b, double peak, bool coarsest,
                 const SsimBuffers& buffers) {
  const int window = std::min({ssim_window, a.width, a.height});
  const SsimFilter filter(window);
  const double c1 = ssim_k1_squared * peak * peak;
  const double c2 = ssim_k2_squared * peak * peak;
  const std::ptrdiff_t columns = a.width - window + 1;
  const auto ring_row = [&](int y) { return buffers.ring + y % window * columns; };
  double total = 0;
  for (int y = 0; y < a.height; ++y) {
    for (int x = 0; x < a.width; ++x) {
      const double p = a.at(x, y);
      const double q = b.at(x, y);
      buffers.line[x] = {p, q, p * p + q * q, p * q};
    }
    SsimMoments* const newest = ring_row(y);
    for (int x = 0; x < columns; ++x)
      newest[x] = filter.apply([&](int i) { return buffers.line[x + i]; });

    // The ring now holds the rows from `top` to y, which are those of one window.
    const int top = y + 1 - window;
    if (top < 0) continue;
    const SsimMoments* rows[ssim_window];
    for (int i = 0; i < window; ++i) rows[i] = ring_row(top + i);
    for (int x = 0; x < columns; ++x) {
      const SsimMoments mean = filter.apply([&](int i) { return rows[i][x]; });
      const double product_of_means = mean.a * mean.b;
      const double squares_of_means = mean.a * mean.a + mean.b * mean.b;
      const double covariance = mean.product - product_of_means;
      const double variances = mean.squares - squares_of_means;
      const double structure = (2 * covariance + c2) / (variances + c2);
      total +=
          coarsest ? structure * (2 * product_of_means + c1) / (squares_of_means + c1) : structure;
    }
  }
  const std::ptrdiff_t places = columns * (a.height - window + 1);
  return std::max(total / static_cast<double>(places), 0.0);
}

/// Returns the means of 2x2 samples. An odd last row or column is repeated. `memory` may be the
/// source's own, since each mean is written no later in it than its samples lie.
template <class T>
Plane<float> halve(const Plane<T>& source, float* memory) {
  const int width = ceil_div(source.width, 2);
  const Plane<float> half{memory, width, width, ceil_div(source.height, 2)};
  for (int y = 0; y < half.height; ++y) {
    const T* const top = source.row(2 * y);
    const T* const bottom = source.row(std::min(2 * y + 1, source.height - 1));
    for (int x = 0; x < width; ++x) {
      const int left = 2 * x;
      const int right = std::min(left + 1, source.width - 1);
      half.at(x, y) = static_cast<float>(top[left] + top[right] + bottom[left] + bottom[right]) / 4;
    }
  }
  return half;
}

/// Returns how many scales hold the whole window. It is at least 1.
inline int usable_ssim_scales(int shorter_side) {
  int scales = 1;
  while (scales < ssim_scales && ceil_div(shorter_side, 1 << scales) >= ssim_window) ++scales;
  return scales;
}

}  // namespace detail

/// Returns the bytes of scratch that ms_ssim() needs for planes of this size.
inline std::size_t ms_ssim_scratch_size(int width, int height) {
  detail::Arena arena;
  detail::SsimBuffers(arena, std::max(width, 0), std::max(height, 0));
  return arena.size();
}

/// Returns the MS-SSIM, from 0 to 1, over five scales with an 11x11 Gaussian window. A plane under
/// 161 samples a side uses only the scales that hold the window, with their exponents scaled to a
/// sum of 1.
template <class A, class B>
Result<double> ms_ssim(const Plane<A>& reference, const Plane<B>& test, int bit_depth,
                       Scratch scratch) {
  using namespace detail;
  PELNET_TRY(check_pair(reference, test));
  PELNET_TRY(check_bit_depth<A>(bit_depth));
  PELNET_TRY(check_scratch(scratch, ms_ssim_scratch_size(test.width, test.height)));
  Arena arena(scratch);
  const SsimBuffers buffers(arena, test.width, test.height);
  const int scales = usable_ssim_scales(std::min(test.width, test.height));
  const double peak = (1 << bit_depth) - 1;

  double score = 1;
  double exponent_sum = 0;
  const auto include_scale = [&](int scale, const auto& a, const auto& b) {
    const bool coarsest = scale + 1 == scales;
    score *= std::pow(mean_ssim(a, b, peak, coarsest, buffers), ssim_exponents[scale]);
    exponent_sum += ssim_exponents[scale];
  };
  include_scale(0, reference, test);
  Plane<float> a;
  Plane<float> b;
  for (int scale = 1; scale < scales; ++scale) {
    a = scale == 1 ? halve(reference, buffers.half_reference) : halve(a, a.data);
    b = scale == 1 ? halve(test, buffers.half_test) : halve(b, b.data);
    include_scale(scale, a, b);
  }
  if (scales < ssim_scales) score = std::pow(score, 1 / exponent_sum);
  return std::min(score, 1.0);
}

}  // namespace pelnet

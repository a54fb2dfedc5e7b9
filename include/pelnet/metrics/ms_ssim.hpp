// Multi-scale structural similarity (Wang, Simoncelli, Bovik, 2003).
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/scratch.hpp"
#include "pelnet/metrics/psnr.hpp"

namespace pelnet {
namespace detail {

inline constexpr int ssim_window = 11;

/// The two means, the sum of the two squares, and the product.
struct SsimMoments {
  double value[4];
};

struct SsimBuffers {
  SsimBuffers(Arena& arena, int width, int height) {
    const auto columns = static_cast<std::size_t>(width);
    line = arena.take<SsimMoments>(columns);
    rows = arena.take<SsimMoments>(columns * ssim_window);
    for (float*& half : halves) {
      half = arena.take<float>((columns + 1) / 2 * static_cast<std::size_t>(ceil_div(height, 2)));
    }
  }

  SsimMoments* line;
  SsimMoments* rows;  ///< the last rows, filtered horizontally
  float* halves[2];
};

/// The mean contrast-structure term, times the luminance term if `with_luminance`.
template <class A, class B>
double ssim_mean(const Plane<A>& a, const Plane<B>& b, double peak, bool with_luminance,
                 const SsimBuffers& buffers) {
  const int window = std::min({ssim_window, a.width, a.height});
  double taps[ssim_window], tap_sum = 0;
  for (int i = 0; i < window; ++i) {
    const double offset = i - (window - 1) / 2.0;
    tap_sum += taps[i] = std::exp(-offset * offset / (2 * 1.5 * 1.5));
  }
  for (int i = 0; i < window; ++i) taps[i] /= tap_sum;
  const auto filter = [&](const auto& at) {
    SsimMoments sum{};
    for (int i = 0; i < window; ++i) {
      const SsimMoments& next = at(i);
      sum = {{sum.value[0] + taps[i] * next.value[0], sum.value[1] + taps[i] * next.value[1],
              sum.value[2] + taps[i] * next.value[2], sum.value[3] + taps[i] * next.value[3]}};
    }
    return sum;
  };

  const double c1 = 1e-4 * peak * peak, c2 = 9e-4 * peak * peak;
  const std::ptrdiff_t columns = a.width - window + 1;
  double total = 0;
  for (int y = 0; y < a.height; ++y) {
    for (int x = 0; x < a.width; ++x) {
      const double p = a.at(x, y), q = b.at(x, y);
      buffers.line[x] = {{p, q, p * p + q * q, p * q}};
    }
    SsimMoments* const newest = buffers.rows + y % window * columns;
    for (int x = 0; x < columns; ++x)
      newest[x] = filter([&](int i) { return buffers.line[x + i]; });
    if (y + 1 < window) continue;
    const SsimMoments* rows[ssim_window];
    for (int i = 0; i < window; ++i) rows[i] = buffers.rows + (y + 1 + i) % window * columns;
    for (int x = 0; x < columns; ++x) {
      const SsimMoments m = filter([&](int i) { return rows[i][x]; });
      const double product = m.value[0] * m.value[1];
      const double squares = m.value[0] * m.value[0] + m.value[1] * m.value[1];
      const double structure = (2 * (m.value[3] - product) + c2) / (m.value[2] - squares + c2);
      total += with_luminance ? structure * (2 * product + c1) / (squares + c1) : structure;
    }
  }
  return std::max(total / static_cast<double>(columns * (a.height - window + 1)), 0.0);
}

/// Means of 2x2 samples, an odd edge repeated. `memory` may be the source's own.
template <class T>
Plane<float> halve(const Plane<T>& source, float* memory) {
  const int width = ceil_div(source.width, 2);
  const Plane<float> half{memory, width, width, ceil_div(source.height, 2)};
  for (int y = 0; y < half.height; ++y) {
    const T *top = source.row(2 * y), *bottom = source.row(std::min(2 * y + 1, source.height - 1));
    for (int x = 0; x < width; ++x) {
      const int left = 2 * x, right = std::min(left + 1, source.width - 1);
      half.at(x, y) = static_cast<float>(top[left] + top[right] + bottom[left] + bottom[right]) / 4;
    }
  }
  return half;
}

}  // namespace detail

inline std::size_t ms_ssim_scratch_size(int width, int height) {
  detail::Arena arena;
  detail::SsimBuffers(arena, std::max(width, 0), std::max(height, 0));
  return arena.size();
}

/// From 0 to 1, over five scales with an 11x11 Gaussian window. A plane under 161 samples a side
/// uses the scales that hold the window, with their exponents scaled to the same sum.
template <class A, class B>
Result<double> ms_ssim(const Plane<A>& reference, const Plane<B>& test, int bit_depth,
                       Scratch scratch) {
  PELNET_TRY(detail::check_pair(reference, test));
  PELNET_TRY(detail::check_bit_depth<A>(bit_depth));
  PELNET_TRY(detail::check_scratch(scratch, ms_ssim_scratch_size(test.width, test.height)));
  detail::Arena arena(scratch);
  const detail::SsimBuffers buffers(arena, test.width, test.height);

  constexpr double exponents[] = {0.0448, 0.2856, 0.3001, 0.2363, 0.1333};
  const int side = std::min(test.width, test.height);
  int scales = 1;
  while (scales < 5 && detail::ceil_div(side, 1 << scales) >= detail::ssim_window) ++scales;
  const double peak = (1 << bit_depth) - 1;
  double score =
      std::pow(detail::ssim_mean(reference, test, peak, scales == 1, buffers), exponents[0]);
  double used = exponents[0];
  Plane<float> a, b;
  for (int scale = 1; scale < scales; ++scale) {
    a = scale == 1 ? detail::halve(reference, buffers.halves[0]) : detail::halve(a, a.data);
    b = scale == 1 ? detail::halve(test, buffers.halves[1]) : detail::halve(b, b.data);
    score *=
        std::pow(detail::ssim_mean(a, b, peak, scale + 1 == scales, buffers), exponents[scale]);
    used += exponents[scale];
  }
  return std::min(scales == 5 ? score : std::pow(score, 1 / used), 1.0);
}

}  // namespace pelnet

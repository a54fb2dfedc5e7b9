// IV-PSNR (Dziembowski, Mieloch, Stankowski, Grzelka, 2022): PSNR that forgives the small shifts
// and colour offsets of rendered views.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "pelnet/metrics/psnr.hpp"

namespace pelnet {
namespace detail {

/// A picture at 4:4:4, by repeating chroma. Monochrome has chroma 0.
template <class T>
struct FullChroma {
  explicit FullChroma(const Picture<T>& source)
      : picture(source),
        shift_x(std::max(subsampling(source.width(), source.planes[1].width), 0)),
        shift_y(std::max(subsampling(source.height(), source.planes[1].height), 0)) {}

  int at(int plane, int x, int y) const {
    if (plane == 0) return picture.planes[0].at(x, y);
    return picture.planes[1].empty() ? 0 : picture.planes[plane].at(x >> shift_x, y >> shift_y);
  }

  Picture<T> picture;
  int shift_x;
  int shift_y;
};

template <class A, class B>
double iv_psnr_one_way(const FullChroma<A>& from, const FullChroma<B>& to, const int (&offset)[3],
                       int sign, const PlaneMask& active, double count) {
  const int width = to.picture.width(), height = to.picture.height();
  double errors[3] = {};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      if (!active.at(x, y)) continue;
      std::int64_t wanted[3], best[3] = {}, least = std::numeric_limits<std::int64_t>::max();
      for (int p = 0; p < 3; ++p) wanted[p] = from.at(p, x, y) + sign * offset[p];
      // Replicated borders would only repeat samples of the window, in the same order.
      for (int v = std::max(y - 2, 0); v <= std::min(y + 2, height - 1); ++v) {
        for (int u = std::max(x - 2, 0); u <= std::min(x + 2, width - 1); ++u) {
          const std::int64_t luma = wanted[0] - to.at(0, u, v);
          if (4 * luma * luma >= least || !active.at(u, v)) continue;
          const std::int64_t cb = wanted[1] - to.at(1, u, v), cr = wanted[2] - to.at(2, u, v);
          const std::int64_t cost = 4 * luma * luma + cb * cb + cr * cr;
          if (cost >= least) continue;
          least = cost;
          best[0] = luma * luma;
          best[1] = cb * cb;
          best[2] = cr * cr;
        }
      }
      for (int p = 0; p < 3; ++p) errors[p] += static_cast<double>(best[p]);
    }
  }
  if (errors[0] + errors[1] + errors[2] == 0) return std::numeric_limits<double>::infinity();
  // One perfect component must not hide the error of the others.
  const auto score = [&](int p) {
    return psnr(std::max(errors[p], 1.0) / count, to.picture.bit_depth);
  };
  return to.picture.plane_count() == 1 ? score(0) : (4 * score(0) + score(1) + score(2)) / 6;
}

}  // namespace detail

/// In dB, for YCbCr or monochrome. Infinite if no error remains.
template <class A, class B>
Result<double> iv_psnr(const Picture<A>& reference, const Picture<B>& test, const Mask& mask = {}) {
  PELNET_TRY(detail::check_picture(reference, "the reference"));
  PELNET_TRY(detail::check_alike(test, "the test picture", reference));
  if (!mask.empty()) PELNET_TRY(detail::check_plane(mask, "the mask", test.width(), test.height()));
  const detail::PlaneMask active{mask};
  const detail::FullChroma<A> a(reference);
  const detail::FullChroma<B> b(test);
  double count = 0, sums[3] = {};
  for (int y = 0; y < test.height(); ++y) {
    for (int x = 0; x < test.width(); ++x) {
      if (!active.at(x, y)) continue;
      ++count;
      for (int p = 0; p < 3; ++p) sums[p] += b.at(p, x, y) - a.at(p, x, y);
    }
  }
  const long limit = std::lround(0.01 * ((1 << test.bit_depth) - 1));
  int offset[3];
  for (int p = 0; p < 3; ++p) {
    offset[p] =
        static_cast<int>(std::clamp(std::lround(sums[p] / std::max(count, 1.0)), -limit, limit));
  }
  return std::min(detail::iv_psnr_one_way(a, b, offset, 1, active, count),
                  detail::iv_psnr_one_way(b, a, offset, -1, active, count));
}

}  // namespace pelnet

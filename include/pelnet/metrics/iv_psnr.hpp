// IV-PSNR (Dziembowski, Mieloch, Stankowski, Grzelka, 2022): PSNR that forgives the small shifts
// and colour offsets of rendered views.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "pelnet/immersive/sphere.hpp"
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

/// The samples that count, and how much.
struct IvWeights {
  PlaneMask mask;
  const SphereMap* sphere;  ///< null for a flat picture

  bool at(int x, int y) const {
    return mask.at(x, y) && (sphere == nullptr || sphere->holds(sphere->part_of_row(y), x, y));
  }
  double weight(int x, int y) const { return sphere != nullptr ? sphere->weight(x, y) : 1; }
};

template <class A, class B>
double iv_psnr_one_way(const FullChroma<A>& from, const FullChroma<B>& to, const int (&offset)[3],
                       int sign, const IvWeights& active, double count) {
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
      const double weight = active.weight(x, y);
      for (int p = 0; p < 3; ++p) errors[p] += weight * static_cast<double>(best[p]);
    }
  }
  if (errors[0] + errors[1] + errors[2] == 0) return std::numeric_limits<double>::infinity();
  // One perfect component must not hide the error of the others.
  const auto score = [&](int p) {
    return psnr((errors[p] > 0 ? errors[p] : 1) / count, to.picture.bit_depth);
  };
  return to.picture.plane_count() == 1 ? score(0) : (4 * score(0) + score(1) + score(2)) / 6;
}

template <class A, class B>
Result<double> weighted_iv_psnr(const Picture<A>& reference, const Picture<B>& test,
                                const Mask& mask, const SphereMap* sphere) {
  PELNET_TRY(check_picture(reference, "the reference"));
  PELNET_TRY(check_alike(test, "the test picture", reference));
  if (!mask.empty()) PELNET_TRY(check_plane(mask, "the mask", test.width(), test.height()));
  const IvWeights active{{mask}, sphere};
  const FullChroma<A> a(reference);
  const FullChroma<B> b(test);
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
  return std::min(iv_psnr_one_way(a, b, offset, 1, active, count),
                  iv_psnr_one_way(b, a, offset, -1, active, count));
}

}  // namespace detail

/// In dB, for YCbCr or monochrome. Infinite if no error remains.
template <class A, class B>
Result<double> iv_psnr(const Picture<A>& reference, const Picture<B>& test, const Mask& mask = {}) {
  return detail::weighted_iv_psnr(reference, test, mask, nullptr);
}

/// Each error weighs as in WS-PSNR. Like the reference software, this divides by the number of
/// samples and not by their weights, so an even error in ERP reads 1.96 dB better.
template <class A, class B>
Result<double> iv_psnr(const Picture<A>& reference, const Picture<B>& test, Projection projection,
                       const Mask& mask) {
  PELNET_TRY_VALUE(sphere, detail::SphereMap::create(projection, test, 0));
  return detail::weighted_iv_psnr(reference, test, mask, &sphere);
}

}  // namespace pelnet

// IV-PSNR (Dziembowski, Mieloch, Stankowski, Grzelka, 2022) is a PSNR that forgives the small
// shifts and colour offsets of rendered views.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

#include "pelnet/immersive/sphere.hpp"
#include "pelnet/metrics/psnr.hpp"

namespace pelnet {
namespace detail {

/// Each sample is compared with its best match within this many samples each way.
inline constexpr int iv_search_range = 2;
/// Luma weighs this many times as much as each chroma plane.
inline constexpr int iv_luma_weight = 4;
/// The colour offset that is forgiven is at most this share of the peak.
inline constexpr double iv_largest_offset = 0.01;

/// This shows a picture as 4:4:4, by repeating its chroma. A monochrome picture has chroma 0.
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

/// This says which samples count, and how much.
struct IvWeights {
  PlaneMask mask;
  const SphereMap* sphere;  ///< This is null for a flat picture.

  bool is_active(int x, int y) const {
    return mask.at(x, y) && (sphere == nullptr || sphere->holds(sphere->part_of_row(y), x, y));
  }
  double weight(int x, int y) const { return sphere != nullptr ? sphere->weight(x, y) : 1; }
};

/// This has one number for each of Y, Cb and Cr.
using IvColour = std::array<std::int64_t, 3>;

/// Finds the active sample around (x, y) that is closest to `colour`, and returns its squared error
/// in each plane. Of equally close samples, the first in raster order wins.
///
/// The window is clipped to the picture. Padding by repetition would give the same result, since it
/// would only repeat samples of the window in the same order.
template <class T>
IvColour best_match_errors(const IvColour& colour, const FullChroma<T>& picture, int x, int y,
                           const IvWeights& weights) {
  const int left = std::max(x - iv_search_range, 0);
  const int top = std::max(y - iv_search_range, 0);
  const int right = std::min(x + iv_search_range, picture.picture.width() - 1);
  const int bottom = std::min(y + iv_search_range, picture.picture.height() - 1);
  IvColour best{};
  std::int64_t best_cost = std::numeric_limits<std::int64_t>::max();
  for (int v = top; v <= bottom; ++v) {
    for (int u = left; u <= right; ++u) {
      const std::int64_t luma = colour[0] - picture.at(0, u, v);
      const std::int64_t luma_cost = iv_luma_weight * luma * luma;
      if (luma_cost >= best_cost || !weights.is_active(u, v)) continue;
      const std::int64_t cb = colour[1] - picture.at(1, u, v);
      const std::int64_t cr = colour[2] - picture.at(2, u, v);
      const std::int64_t cost = luma_cost + cb * cb + cr * cr;
      if (cost >= best_cost) continue;
      best_cost = cost;
      best = {luma * luma, cb * cb, cr * cr};
    }
  }
  return best;
}

/// Matches each active sample of `from`, plus `offset`, in `to`. `count` is the number of those
/// samples.
template <class A, class B>
double iv_psnr_one_way(const FullChroma<A>& from, const FullChroma<B>& to, const IvColour& offset,
                       const IvWeights& weights, double count) {
  std::array<double, 3> sse{};
  for (int y = 0; y < to.picture.height(); ++y) {
    for (int x = 0; x < to.picture.width(); ++x) {
      if (!weights.is_active(x, y)) continue;
      const IvColour colour{from.at(0, x, y) + offset[0], from.at(1, x, y) + offset[1],
                            from.at(2, x, y) + offset[2]};
      const IvColour errors = best_match_errors(colour, to, x, y, weights);
      const double weight = weights.weight(x, y);
      for (std::size_t p = 0; p < 3; ++p) sse[p] += weight * static_cast<double>(errors[p]);
    }
  }
  if (sse[0] + sse[1] + sse[2] == 0) return std::numeric_limits<double>::infinity();
  // A perfect plane counts as having an SSE of 1, so that it cannot hide the error of the others.
  const auto plane_psnr = [&](std::size_t p) {
    return psnr((sse[p] > 0 ? sse[p] : 1) / count, to.picture.bit_depth);
  };
  if (to.picture.plane_count() == 1) return plane_psnr(0);
  return (iv_luma_weight * plane_psnr(0) + plane_psnr(1) + plane_psnr(2)) / (iv_luma_weight + 2);
}

/// Returns the worse of the two directions, after removing the pictures' mean colour difference.
template <class A, class B>
Result<double> weighted_iv_psnr(const Picture<A>& reference, const Picture<B>& test,
                                const Mask& mask, const SphereMap* sphere) {
  PELNET_TRY(check_picture(reference, "the reference"));
  PELNET_TRY(check_alike(test, "the test picture", reference));
  if (!mask.empty()) PELNET_TRY(check_plane(mask, "the mask", test.width(), test.height()));
  const IvWeights weights{{mask}, sphere};
  const FullChroma<A> full_reference(reference);
  const FullChroma<B> full_test(test);

  double count = 0;
  double differences[3] = {};
  for (int y = 0; y < test.height(); ++y) {
    for (int x = 0; x < test.width(); ++x) {
      if (!weights.is_active(x, y)) continue;
      ++count;
      for (int p = 0; p < 3; ++p)
        differences[p] += full_test.at(p, x, y) - full_reference.at(p, x, y);
    }
  }
  const long limit = std::lround(iv_largest_offset * ((1 << test.bit_depth) - 1));
  IvColour offset{};
  IvColour opposite{};
  for (std::size_t p = 0; p < 3; ++p) {
    const long mean_difference = std::lround(differences[p] / std::max(count, 1.0));
    offset[p] = std::clamp(mean_difference, -limit, limit);
    opposite[p] = -offset[p];
  }
  return std::min(iv_psnr_one_way(full_reference, full_test, offset, weights, count),
                  iv_psnr_one_way(full_test, full_reference, opposite, weights, count));
}

}  // namespace detail

/// Returns the IV-PSNR in dB, for YCbCr or monochrome. It is infinite if no error remains.
template <class A, class B>
Result<double> iv_psnr(const Picture<A>& reference, const Picture<B>& test, const Mask& mask = {}) {
  return detail::weighted_iv_psnr(reference, test, mask, /*sphere=*/nullptr);
}

/// This is for 360-degree pictures. Each error weighs as in WS-PSNR. Like the reference software,
/// this divides by the number of samples and not by their weights, so an even error in ERP
/// reads 1.96 dB better.
template <class A, class B>
Result<double> iv_psnr(const Picture<A>& reference, const Picture<B>& test, Projection projection,
                       const Mask& mask) {
  PELNET_TRY_VALUE(sphere, detail::SphereMap::create(projection, test, /*plane=*/0));
  return detail::weighted_iv_psnr(reference, test, mask, &sphere);
}

}  // namespace pelnet

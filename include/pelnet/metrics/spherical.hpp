// Distortion of 360-degree pictures, counted evenly over the sphere. Pass the result's mse() to
// psnr() for WS-PSNR and S-PSNR.
#pragma once

#include "pelnet/immersive/sphere.hpp"
#include "pelnet/metrics/psnr.hpp"

namespace pelnet {
namespace detail {

/// Calls `visit(map, count)`, which calls `count(x, y, weight)` for the samples that it picks.
template <class A, class B, class Visit>
Result<Distortion> sphere_distortion(const Picture<A>& reference, const Picture<B>& test, int plane,
                                     Projection projection, const Mask& mask, const Visit& visit) {
  PELNET_TRY(check_picture(reference, "the reference"));
  PELNET_TRY(check_alike(test, "the test picture", reference));
  if (!mask.empty()) PELNET_TRY(check_plane(mask, "the mask", test.width(), test.height()));
  PELNET_TRY_VALUE(map, SphereMap::create(projection, test, plane));
  const Plane<A>& a = reference.planes[plane];
  const Plane<B>& b = test.planes[plane];
  PELNET_TRY_VALUE(active, PlaneMask::create(mask, b.width, b.height));
  Distortion total;
  visit(map, [&](int x, int y, double weight) {
    if (weight <= 0 || !active.at(x, y)) return;
    const int difference = std::abs(a.at(x, y) - b.at(x, y));
    total += {weight * difference * difference, weight, difference};
  });
  return total;
}

}  // namespace detail

/// For WS-PSNR: each sample weighs as much as its area on the sphere.
template <class A, class B>
Result<Distortion> ws_distortion(const Picture<A>& reference, const Picture<B>& test, int plane,
                                 Projection projection, const Mask& mask = {}) {
  const auto visit = [&](const detail::SphereMap& map, const auto& count) {
    for (int y = 0; y < test.planes[plane].height; ++y) {
      const bool even = map.part_of_row(y) == detail::SphereMap::equator;
      const double first = map.weight(0, y);
      for (int x = 0; x < test.planes[plane].width; ++x)
        count(x, y, even ? first : map.weight(x, y));
    }
  };
  return detail::sphere_distortion(reference, test, plane, projection, mask, visit);
}

/// For S-PSNR: the samples nearest to 655,362 points that a Fibonacci lattice spreads evenly.
template <class A, class B>
Result<Distortion> s_distortion(const Picture<A>& reference, const Picture<B>& test, int plane,
                                Projection projection, const Mask& mask = {}) {
  const auto visit = [](const detail::SphereMap& map, const auto& count) {
    constexpr int points = 655362;
    for (int i = 0; i < points; ++i) {
      const double turns = i * 0.6180339887498949;
      const detail::Direction direction{2 * detail::pi * (turns - std::floor(turns) - 0.5),
                                        std::asin(1 - (2.0 * i + 1) / points)};
      const auto part = map.part_of(direction);
      int x = 0, y = 0;
      map.nearest(part, map.point(part, direction), x, y);
      count(x, y, 1);
    }
  };
  return detail::sphere_distortion(reference, test, plane, projection, mask, visit);
}

}  // namespace pelnet

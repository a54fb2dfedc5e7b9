// Distortion of 360-degree pictures, counted evenly over the sphere. Pass the result's mse() to
// psnr() for WS-PSNR and S-PSNR.
#pragma once

#include <cmath>
#include <cstdlib>

#include "pelnet/immersive/sphere.hpp"
#include "pelnet/metrics/psnr.hpp"

namespace pelnet {
namespace detail {

/// Checks the views and sums the distortion of one plane. `visit(map, add)` must call
/// `add(x, y, weight)` for each sample that it picks.
template <class A, class B, class Visit>
Result<Distortion> sphere_distortion(const Picture<A>& reference, const Picture<B>& test, int plane,
                                     Projection projection, const Mask& mask, const Visit& visit) {
  PELNET_TRY(check_picture(reference, "the reference"));
  PELNET_TRY(check_alike(test, "the test picture", reference));
  if (!mask.empty()) PELNET_TRY(check_plane(mask, "the mask", test.width(), test.height()));
  PELNET_TRY_VALUE(map, SphereMap::create(projection, test, plane));
  const Plane<A>& reference_plane = reference.planes[plane];
  const Plane<B>& test_plane = test.planes[plane];
  PELNET_TRY_VALUE(active, PlaneMask::create(mask, test_plane.width, test_plane.height));
  Distortion total;
  visit(map, [&](int x, int y, double weight) {
    if (weight <= 0 || !active.at(x, y)) return;
    const int difference = std::abs(reference_plane.at(x, y) - test_plane.at(x, y));
    total += {weight * difference * difference, weight, difference};
  });
  return total;
}

}  // namespace detail

/// Returns the distortion for WS-PSNR, in which each sample weighs as much as its area on the
/// sphere.
template <class A, class B>
Result<Distortion> ws_distortion(const Picture<A>& reference, const Picture<B>& test, int plane,
                                 Projection projection, const Mask& mask = {}) {
  const auto visit = [&](const detail::SphereMap& map, const auto& add) {
    for (int y = 0; y < test.planes[plane].height; ++y) {
      // Only in a polar disc does the weight change along a row.
      const bool uniform_row = map.part_of_row(y) == detail::SphereMap::equator;
      const double row_weight = map.weight(0, y);
      for (int x = 0; x < test.planes[plane].width; ++x)
        add(x, y, uniform_row ? row_weight : map.weight(x, y));
    }
  };
  return detail::sphere_distortion(reference, test, plane, projection, mask, visit);
}

/// Returns the distortion for S-PSNR. It counts the samples nearest to 655,362 points, which a
/// Fibonacci lattice spreads evenly over the sphere.
template <class A, class B>
Result<Distortion> s_distortion(const Picture<A>& reference, const Picture<B>& test, int plane,
                                Projection projection, const Mask& mask = {}) {
  const auto visit = [](const detail::SphereMap& map, const auto& add) {
    constexpr int points = 655362;
    constexpr double inverse_golden_ratio = 0.6180339887498949;
    for (int i = 0; i < points; ++i) {
      const double turns = i * inverse_golden_ratio;
      const double longitude = 2 * detail::pi * (turns - std::floor(turns) - 0.5);
      const double latitude = std::asin(1 - (2.0 * i + 1) / points);
      const detail::Direction direction{longitude, latitude};
      const auto part = map.part_of(direction);
      const detail::SampleIndex sample = map.nearest_sample(part, map.point(part, direction));
      add(sample.x, sample.y, /*weight=*/1);
    }
  };
  return detail::sphere_distortion(reference, test, plane, projection, mask, visit);
}

}  // namespace pelnet

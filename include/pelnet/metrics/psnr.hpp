// SSE and PSNR, over a plane or over its active samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <limits>

#include "pelnet/core/plane.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet {

/// This is the error over some samples. Add those of several planes or frames to pool them.
struct Distortion {
  double squared_error = 0;  ///< This is the SSE, or the weighted SSE.
  /// This is the number of samples, or the sum of their weights.
  double weight = 0;
  int max_difference = 0;  ///< This is the largest absolute difference of any sample.

  double mse() const { return weight > 0 ? squared_error / weight : 0; }

  Distortion& operator+=(const Distortion& other) {
    squared_error += other.squared_error;
    weight += other.weight;
    max_difference = std::max(max_difference, other.max_difference);
    return *this;
  }
};

/// Returns the PSNR in dB, with a peak of 2^bit_depth - 1. Without any error it is infinite.
inline double psnr(double mse, int bit_depth) {
  if (mse <= 0) return std::numeric_limits<double>::infinity();
  const double peak = std::ldexp(1.0, bit_depth) - 1;
  return 10 * std::log10(peak * peak / mse);
}

namespace detail {

template <class A, class B>
Status check_pair(const Plane<A>& reference, const Plane<B>& test) {
  PELNET_TRY(check_plane(reference, "the reference"));
  PELNET_TRY(check_plane(test, "the test picture"));
  if (reference.width == test.width && reference.height == test.height) return {};
  return Status(Error::invalid_argument, "the reference is ", reference.width, "x",
                reference.height, " but the test picture is ", test.width, "x", test.height);
}

}  // namespace detail

/// Compares two planes. `mask`, if given, has the size of the planes or of their luma.
template <class A, class B>
Result<Distortion> distortion(const Plane<A>& reference, const Plane<B>& test,
                              const Mask& mask = {}) {
  PELNET_TRY(detail::check_pair(reference, test));
  PELNET_TRY_VALUE(active, detail::PlaneMask::create(mask, test.width, test.height));
  Distortion total;
  for (int y = 0; y < test.height; ++y) {
    // A row's SSE is summed exactly, in integers.
    std::int64_t sse = 0;
    int count = 0;
    int largest = 0;
    for (int x = 0; x < test.width; ++x) {
      if (!active.at(x, y)) continue;
      const int difference = std::abs(reference.at(x, y) - test.at(x, y));
      sse += std::int64_t{difference} * difference;
      largest = std::max(largest, difference);
      ++count;
    }
    total += {static_cast<double>(sse), static_cast<double>(count), largest};
  }
  return total;
}

}  // namespace pelnet

// Finds the integer weights of one axis of a stripe filter, from the normal equations of its least
// squares problem. The cost is the SSE plus lambda times the weights' bits.
//
// The method is coordinate descent (Gauss-Seidel) in fixed point. The features are strongly
// correlated, so rounding all weights at the end would lose much of the gain. Instead the weights
// are rounded one at a time, and those that are still free make up for each rounding.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "pelnet/tools/image_codec/stripe_filter.hpp"

namespace pelnet::detail::image {

/// A row of the Gram matrix has the sums of products of one signal with each other signal. The
/// signals are the features, and then the errors on the three axes.
inline constexpr int gram_size = FilterFeatures::count + 3;
using GramRow = std::int64_t[gram_size];

inline int squared_length_of_axis(int axis) {
  const int* const factors = filter_axes[axis];
  return factors[0] * factors[0] + factors[1] * factors[1] + factors[2] * factors[2];
}

class WeightSolver {
 public:
  static constexpr int count = FilterFeatures::count;

  /// `gram` must be symmetric. `lambda` is the cost of one bit, in the unit of `gram` times two
  /// integer weights.
  WeightSolver(const GramRow* gram, int axis, std::int64_t lambda) : gram_(gram), lambda_(lambda) {
    for (int k = 0; k < count; ++k) {
      const std::int64_t correlation = gram[count + axis][k];
      targets_[k] = correlation * (one << StripeFilter::weight_bits) / squared_length_of_axis(axis);
      residuals_[k] = targets_[k];
    }
  }

  /// Writes the weights and returns their bits. If the weights are not worth their bits, it writes
  /// nothing and returns 0. Call this once.
  std::uint64_t solve(std::int16_t (&out)[count]) {
    constexpr int initial_sweeps = 64;
    constexpr int sweeps_after_rounding = 4;
    constexpr int final_sweeps = 4;
    descend(0, initial_sweeps);
    for (int j = 0; j < count; ++j) {
      round_weight(j);
      descend(j + 1, sweeps_after_rounding);
    }
    for (int sweep = 0; sweep < final_sweeps; ++sweep) {
      for (int j = 0; j < count; ++j) round_weight(j);
    }

    std::int64_t sse_saved = 0;
    std::int64_t bits = 0;
    for (int j = 0; j < count; ++j) {
      const std::int64_t weight = weights_[j] / one;
      sse_saved += (targets_[j] + residuals_[j]) / one * weight;
      bits += bits_of(weight);
    }
    if (sse_saved <= lambda_ * bits) return 0;
    for (int j = 0; j < count; ++j) out[j] = static_cast<std::int16_t>(weights_[j] / one);
    return static_cast<std::uint64_t>(bits);
  }

 private:
  /// Here weights have this many fractional bits more than in the filter.
  static constexpr int extra_bits = 6;
  static constexpr std::int64_t one = 1 << extra_bits;
  static constexpr std::int64_t largest = one * StripeFilter::largest_weight;

  /// Estimates what StripeFilter::code() spends on an integer weight.
  static int bits_of(std::int64_t weight) {
    if (weight == 0) return 1;
    return 4 + 2 * floor_log2(static_cast<int>(std::abs(weight) + 1) / 2);
  }

  /// Keeps `residuals_` equal to `targets_` less the Gram matrix times `weights_`.
  void set_weight(int j, std::int64_t value) {
    const std::int64_t change = value - weights_[j];
    if (change == 0) return;
    weights_[j] = value;
    for (int k = 0; k < count; ++k) residuals_[k] -= gram_[j][k] * change;
  }

  /// Improves the weights from `first` on, which are still free.
  void descend(int first, int sweeps) {
    // Ridge regularisation stands in for the bits of a larger weight.
    const std::int64_t ridge = lambda_ / 32 + 1;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (int j = first; j < count; ++j) {
        const std::int64_t step = (residuals_[j] - ridge * weights_[j]) / (gram_[j][j] + ridge);
        set_weight(j, std::clamp(weights_[j] + step, -largest, largest));
      }
    }
  }

  /// Returns the change of the SSE if weight `j` became `integer`, plus the cost of its bits.
  std::int64_t cost_with(int j, std::int64_t integer) const {
    const std::int64_t change = integer * one - weights_[j];
    const std::int64_t added_sse = (change * gram_[j][j] - 2 * residuals_[j]) / one * change / one;
    return added_sse + lambda_ * bits_of(integer);
  }

  /// Sets weight `j` to the cheapest of 0 and the two integers around its least squares value.
  void round_weight(int j) {
    const std::int64_t optimum = weights_[j] + residuals_[j] / (gram_[j][j] + 1);
    const std::int64_t below = std::clamp(optimum, -largest, largest - one) >> extra_bits;
    std::int64_t best = 0;
    for (const std::int64_t candidate : {below, below + 1}) {
      if (cost_with(j, candidate) < cost_with(j, best)) best = candidate;
    }
    set_weight(j, best * one);
  }

  const GramRow* gram_;
  std::int64_t lambda_;
  std::int64_t weights_[count] = {};
  std::int64_t targets_[count];  ///< These are the right-hand sides of the normal equations.
  std::int64_t residuals_[count];
};

}  // namespace pelnet::detail::image

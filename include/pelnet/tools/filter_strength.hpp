// Lets an encoder choose how much of a filter's change to keep, for each CTU and plane.
#pragma once

#include <algorithm>

#include "pelnet/core/overlap.hpp"

namespace pelnet {

/// Strength 0 is off; 1, 2 and 3 keep a half, three quarters and all of the change.
inline constexpr int max_filter_strength = 3;

namespace detail {

/// Halves round towards the decoded sample, so that a change of one can be weakened too.
constexpr int blend(int decoded, int filtered, int strength) {
  const int quarters = (filtered - decoded) * (strength == 0 ? 0 : strength + 1);
  return decoded + (quarters + (quarters < 0 ? -1 : 1)) / 4;
}

}  // namespace detail

/// The strength with the least squared error plus `costs[strength]`, which is lambda times the bits
/// that signal it, or nothing if `costs` is null. Off is always a choice, so the filter cannot lose
/// more than its flags cost. The views are one CTU of one plane.
template <class A, class B, class C>
Result<int> choose_filter_strength(const Plane<A>& original, const Plane<B>& decoded,
                                   const Plane<C>& filtered, const double* costs = nullptr) {
  PELNET_TRY(detail::check_plane(decoded, "the decoded block"));
  PELNET_TRY(detail::check_plane(original, "the original block", decoded.width, decoded.height));
  PELNET_TRY(detail::check_plane(filtered, "the filtered block", decoded.width, decoded.height));
  int best = 0;
  double least = 0;
  for (int strength = 0; strength <= max_filter_strength; ++strength) {
    std::uint64_t sum = 0;
    for (int y = 0; y < decoded.height; ++y) {
      for (int x = 0; x < decoded.width; ++x) {
        const std::int64_t error =
            detail::blend(decoded.at(x, y), filtered.at(x, y), strength) - original.at(x, y);
        sum += static_cast<std::uint64_t>(error * error);
      }
    }
    const double cost = static_cast<double>(sum) + (costs != nullptr ? costs[strength] : 0);
    if (strength == 0 || cost < least) {
      best = strength;
      least = cost;
    }
  }
  return best;
}

/// Weakens `filtered` in place. Encoder and decoder both call it.
template <class T>
Status apply_filter_strength(const Plane<const detail::Same<T>>& decoded, const Plane<T>& filtered,
                             int strength) {
  PELNET_TRY(detail::check_plane(decoded, "the decoded block"));
  PELNET_TRY(detail::check_plane(filtered, "the filtered block", decoded.width, decoded.height));
  if (detail::overlaps_shifted(filtered, decoded))
    return detail::in_place("the strength", "the decoded block");
  if (strength < 0 || strength > max_filter_strength) {
    return Status(Error::invalid_argument, "strength ", strength, " is outside 0..",
                  max_filter_strength);
  }
  for (int y = 0; strength < max_filter_strength && y < decoded.height; ++y) {
    for (int x = 0; x < decoded.width; ++x) {
      filtered.at(x, y) =
          static_cast<T>(detail::blend(decoded.at(x, y), filtered.at(x, y), strength));
    }
  }
  return {};
}

}  // namespace pelnet

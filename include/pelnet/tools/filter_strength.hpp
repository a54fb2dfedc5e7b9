// Lets an encoder choose how much of a filter's change to keep, for each CTU and plane.
#pragma once

#include <algorithm>

#include "pelnet/core/overlap.hpp"

namespace pelnet {

/// Strength 0 turns the filter off. Strengths 1, 2 and 3 keep a half, three quarters and all of its
/// change.
inline constexpr int max_filter_strength = 3;

namespace detail {

/// Returns the sample that a strength gives. Ties round towards the decoded sample, so that even a
/// change of one can be weakened.
constexpr int blend(int decoded, int filtered, int strength) {
  const int quarters_kept = strength == 0 ? 0 : strength + 1;
  const int change_in_quarters = (filtered - decoded) * quarters_kept;
  const int rounding = change_in_quarters < 0 ? -1 : 1;
  return decoded + (change_in_quarters + rounding) / 4;
}

template <class A, class B, class C>
std::uint64_t sse_at_strength(const Plane<A>& original, const Plane<B>& decoded,
                              const Plane<C>& filtered, int strength) {
  std::uint64_t sse = 0;
  for (int y = 0; y < decoded.height; ++y) {
    for (int x = 0; x < decoded.width; ++x) {
      const int blended = blend(decoded.at(x, y), filtered.at(x, y), strength);
      const std::int64_t difference = blended - original.at(x, y);
      sse += static_cast<std::uint64_t>(difference * difference);
    }
  }
  return sse;
}

}  // namespace detail

/// Returns the strength with the least SSE plus `costs[strength]`. Each cost is lambda times the
/// bits that signal the strength; if `costs` is null, all are 0. Strength 0 is always a choice, so
/// the filter cannot lose more than its flags cost. The views are one CTU of one plane.
template <class A, class B, class C>
Result<int> choose_filter_strength(const Plane<A>& original, const Plane<B>& decoded,
                                   const Plane<C>& filtered, const double* costs = nullptr) {
  PELNET_TRY(detail::check_plane(decoded, "the decoded block"));
  PELNET_TRY(detail::check_plane(original, "the original block", decoded.width, decoded.height));
  PELNET_TRY(detail::check_plane(filtered, "the filtered block", decoded.width, decoded.height));
  int best = 0;
  double best_cost = 0;
  for (int strength = 0; strength <= max_filter_strength; ++strength) {
    const std::uint64_t sse = detail::sse_at_strength(original, decoded, filtered, strength);
    const double rate_cost = costs != nullptr ? costs[strength] : 0;
    const double cost = static_cast<double>(sse) + rate_cost;
    if (strength == 0 || cost < best_cost) {
      best = strength;
      best_cost = cost;
    }
  }
  return best;
}

/// Weakens `filtered` in place. The encoder and the decoder both call this.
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
  if (strength == max_filter_strength) return {};
  for (int y = 0; y < decoded.height; ++y) {
    for (int x = 0; x < decoded.width; ++x) {
      filtered.at(x, y) =
          static_cast<T>(detail::blend(decoded.at(x, y), filtered.at(x, y), strength));
    }
  }
  return {};
}

}  // namespace pelnet

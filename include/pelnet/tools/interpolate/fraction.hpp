// Thresholds that are a fraction of another number, compared exactly and without a division.
#pragma once

namespace pelnet::detail::interpolation {

struct Fraction {
  int numerator;
  int denominator;
};

/// Whether value > fraction * reference.
template <class Integer>
constexpr bool is_above(Integer value, Fraction fraction, Integer reference) {
  return value * fraction.denominator > reference * fraction.numerator;
}

/// Whether value < fraction * reference.
template <class Integer>
constexpr bool is_below(Integer value, Fraction fraction, Integer reference) {
  return value * fraction.denominator < reference * fraction.numerator;
}

}  // namespace pelnet::detail::interpolation

// The syntax of a sample.
//
// 1. A flag says whether it is a surprise. What is expected is a hole if the left neighbour is one,
//    and else the prediction.
// 2. A surprise has one of 16 tokens: a hole, the prediction, or for each side of the prediction
//    one of these distances from it:
//
//        1 | 2 + k ...      ... jump - 2 - k | jump - 1 | jump | jump + 1 | jump + 2 + k ...
//
// 3. A k is coded as one of 16 classes, and then as bypass bits. Those of the last class are the
//    sample itself.
//
// The jump is the distance to that side's candidate. That is the nearest value there that a
// neighbour has, or else the local spacing of values. So a sample is cheap if it belongs to the
// surface beyond an edge, or lies on the next value of a camera whose spacing drifts.
#pragma once

#include <array>
#include <cstdint>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail::pld {

/// Tokens and classes are both symbols, of an alphabet that fills one vector of 256 bits.
inline constexpr int alphabet = 16;

/// Side 0 is the one on which most neighbours lie, whether that is above the prediction or below.
inline constexpr int sides = 2;
inline constexpr int hole_token = 0;
inline constexpr int prediction_token = 1;
/// A side's tokens are in this order. The last `ranges` of them are followed by a k.
enum Distance {
  one,
  jump_less_1,
  jump_itself,
  jump_plus_1,
  above_one,
  below_jump,
  above_jump,
  distances
};
inline constexpr int ranges = distances - above_one;

/// The two sides' tokens alternate.
constexpr int token_of(int distance, int side) {
  return prediction_token + 1 + sides * distance + side;
}
inline constexpr int first_range_token = token_of(above_one, 0);
static_assert(token_of(distances, 0) == alphabet);

/// Each class of k has so many bypass bits, and starts where the one before it ends.
inline constexpr std::uint8_t class_bits[alphabet] = {0, 0, 0, 0, 1, 1,  2,  2,
                                                      4, 5, 6, 7, 8, 10, 12, 16};
inline constexpr auto class_starts = [] {
  std::array<int, alphabet> starts{};
  for (std::size_t c = 1; c < alphabet; ++c) starts[c] = starts[c - 1] + (1 << class_bits[c - 1]);
  return starts;
}();

/// So many classes have no bypass bits, and are their own k.
inline constexpr unsigned classes_without_bits = 4;
/// A distance may not fit in 16 signed bits, so this class gives the sample and not its k.
inline constexpr unsigned escape_class = alphabet - 1;

/// A jump is at least this, since a distance of 1 has a token of its own.
inline constexpr int least_jump = 2;
/// With this limit, any distance that saturates 16 bits is in the escape class.
inline constexpr int largest_jump = INT16_MAX / 2;
static_assert(largest_jump + 2 + class_starts[escape_class] <= INT16_MAX);

PELNET_INLINE constexpr unsigned search_class(int k, unsigned from) {
  while (from + 1 < alphabet && k >= class_starts[from + 1]) ++from;
  return from;
}

inline constexpr auto classes_of_small_k = [] {
  std::array<std::uint8_t, 256> classes{};
  for (std::size_t k = 0; k < classes.size(); ++k)
    classes[k] = static_cast<std::uint8_t>(search_class(static_cast<int>(k), 0));
  return classes;
}();

PELNET_INLINE constexpr unsigned class_of(int k) {
  const auto index = static_cast<std::size_t>(k);
  if (index < classes_of_small_k.size()) return classes_of_small_k[index];
  return search_class(k, classes_of_small_k.back());
}

/// A sample's pattern says whether W, N and NE differ from the prediction by 0, 1 or more, and
/// whether NW differs at all. If one of the first three is a hole, it says only which of them are.
inline constexpr int solid_patterns = 3 * 3 * 3 * 2;
inline constexpr int patterns = solid_patterns + 7;
/// A jump's size is how many of these it exceeds. Its kind is twice that, plus 1 if a neighbour
/// gave it.
inline constexpr int jump_thresholds[] = {2, 3, 7, 20, 64};
inline constexpr int jump_sizes = 1 + sizeof jump_thresholds / sizeof(int);
inline constexpr int jump_kinds = 2 * jump_sizes;

/// A pair of kinds is `jump_kinds` times that of side 0, plus that of side 1.
inline constexpr int kind_pairs = jump_kinds * jump_kinds;
/// A token's set of weights is the kind of side 0, or the last set if the pattern has a hole.
inline constexpr int token_sets = jump_kinds + 1;

/// A class's context has the token's range, the size of the jump on its side, and the octave of the
/// activity, as digits in that order.
inline constexpr int octave_count = 8;
inline constexpr int class_contexts = ranges * jump_sizes * octave_count;

}  // namespace pelnet::detail::pld

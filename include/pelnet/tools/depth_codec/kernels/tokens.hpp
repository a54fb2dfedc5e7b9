// The syntax of a sample.
//
// 1. A flag says whether it is a surprise. What is expected is a hole if the left neighbour is one,
//    and else the prediction.
// 2. A surprise has one of 16 tokens: a hole, the prediction, or for each side of the prediction
//    one of these distances from it:
//
//        1 | 2 + k ...      ... jump - 2 - k | jump - 1 | jump | jump + 1 | jump + 2 + k ...
//
// 3. A k is coded as one of 16 classes, and then as bypass bits.
//
// The jump is the distance to that side's candidate. That is the nearest value there that a
// neighbour has, or else the local step between values. So a sample is cheap if it belongs to the
// surface beyond an edge, or lies on the next step of a camera whose steps drift.
#pragma once

#include <array>
#include <cstdint>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail::pld {

/// Tokens and classes are both symbols, of an alphabet that fills two vectors of 256 bits.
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
constexpr int side_of(int token) { return token % sides; }
inline constexpr int first_range_token = token_of(above_one, 0);
static_assert(token_of(distances, 0) == alphabet);

/// A token stands for the distance `jumps * jump + offset + direction * k`.
struct Meaning {
  std::int8_t jumps;
  std::int8_t offset;
  std::int8_t direction;
};
/// Entry `token / sides` is that of a token.
inline constexpr Meaning meanings[alphabet / sides] = {
    {0, 0, 0}, {0, 1, 0}, {1, -1, 0}, {1, 0, 0}, {1, 1, 0}, {0, 2, 1}, {1, -2, -1}, {1, 2, 1}};

/// Each class of k has so many bypass bits, and starts where the one before it ends.
inline constexpr std::uint8_t class_bits[alphabet] = {0, 0, 0, 0, 1, 1,  2,  2,
                                                      4, 5, 6, 7, 8, 10, 12, 16};
inline constexpr auto class_starts = [] {
  std::array<int, alphabet> starts{};
  for (std::size_t c = 1; c < alphabet; ++c) starts[c] = starts[c - 1] + (1 << class_bits[c - 1]);
  return starts;
}();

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

/// This chooses the mixer's weights for a symbol, and two rows of fixed biases.
struct SymbolContext {
  int set;
  int biases[2];
};
inline constexpr int token_sets = jump_kinds + 1;
inline constexpr int symbol_sets = token_sets + ranges * jump_sizes;
inline constexpr int token_biases = patterns + jump_kinds * jump_kinds;
inline constexpr int bias_rows = token_biases + sides + ranges * jump_kinds;

PELNET_INLINE constexpr SymbolContext context_of_token(int pattern, int kind0, int kind1) {
  const int set = pattern < solid_patterns ? kind0 : jump_kinds;
  return {set, {pattern, patterns + kind0 * jump_kinds + kind1}};
}

/// `kind` is that of the jump on the token's side.
PELNET_INLINE constexpr SymbolContext context_of_class(int token, int kind) {
  const int range_and_kind = ((token - first_range_token) >> 1) * jump_kinds + kind;
  return {token_sets + (range_and_kind >> 1),
          {token_biases + (token & 1), token_biases + sides + range_and_kind}};
}

}  // namespace pelnet::detail::pld

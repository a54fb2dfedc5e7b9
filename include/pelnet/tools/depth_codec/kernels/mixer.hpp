// The mixer turns the network's output into probabilities, and learns as it goes. For a flag:
//
//     probability of a 1 = 1 / (1 + exp(-weights[set] . inputs))
//     weights[set] += rate * (bit - probability) * inputs
//
// For a token:
//
//     count of t = 32768 * exp(biases[t] + weights[set][t] . inputs)
//     weights[set][t] += rate * ((all counts if t was coded, else 0) - count of t) / 4096 * inputs
//
// The context chooses the set. Each stripe starts from the model's weights.
//
// All of it is 16-bit arithmetic. (1 + x / 16)^16 stands in for exp(x), from x = -16 to 0. It is up
// to 0.018 too low, but the model is trained with it.
#pragma once

#include <cstdint>

#include "pelnet/tools/depth_codec/kernels/arithmetic_coder.hpp"
#include "pelnet/tools/depth_codec/kernels/tokens.hpp"

namespace pelnet::detail::pld {

/// The inputs fill one vector of 128 bits. An input of 1024 means 1.0, as does a weight of 4096.
inline constexpr int mixer_inputs = 8;
/// Flags use them all, and tokens only the first few. The others would save them 0.3 % of the bits.
inline constexpr int token_inputs = 4;
/// A score is a sum of their products in Q15, so a score of 128 means 1.0.
inline constexpr int score_unit = 128;
/// The base 1 + x / 16 is 1.0 at this score, and this shift brings it to Q15.
inline constexpr int base_unit = 16 * score_unit;
inline constexpr int base_shift = 4;
static_assert(base_unit << base_shift == certainty);

/// A token's score is its base, since the biases include the 1. This base gives a count of just
/// under 4096, so the total fits in 16 bits. Training keeps the total near 4096 too.
inline constexpr int largest_token_base = 1798;

/// An error of 2^14 means 1.0. It is rounded to eighths, up or down as a dither says. So it is
/// right on average, though 16-bit weights could not follow a small error, and most flags need no
/// update.
inline constexpr int error_bits = 14;
inline constexpr int eighth_bits = error_bits - 3;
/// The dither advances by this in each diagonal. It is the golden share of its range, which spreads
/// the values evenly.
inline constexpr int dither_stride = 1265;

/// The mixer learns from the first token of each diagonal, and from at most so many flags of every
/// second one. That bounds the time on noisy maps, which have examples to spare.
inline constexpr int flag_lessons = 4;

/// A learning rate counts in units of 2^-14. Sixteen times the largest fits in 16 bits.
inline constexpr int largest_rate = 2047;
/// Each update of a set takes its rate 2^-6 of the way from the model's first rate to its last.
inline constexpr int rate_decay_shift = 6;

/// The second half is padding, so that a vector of 256 bits can update the first.
struct alignas(32) FlagWeights {
  std::int16_t of_input[2 * mixer_inputs];
};

/// This has a weight or a bias for each token.
struct alignas(32) TokenVector {
  std::int16_t of_token[alphabet];
};

using TokenWeights = TokenVector[token_inputs];

struct Mixer {
  FlagWeights flag_weights[patterns];
  TokenWeights token_weights[token_sets];
  /// Each is what a set's rate exceeds the last rate by, times 2^rate_decay_shift.
  int flag_excess[patterns];
  int token_excess[token_sets];
  int last_rate;
};

}  // namespace pelnet::detail::pld

// The mixer turns the network's output into probabilities, and learns as it goes. For a flag:
//
//     probability of a 1 = 1 / (1 + exp(-weights[set] . inputs))
//     weights[set] += rate * (bit - probability) * inputs
//
// For a symbol:
//
//     probability of s = 2^(biases[s] + weights[set][s] . inputs) / (the sum of that over all s)
//     weights[set][s] += rate * ((1 if s was coded, else 0) - probability of s) * inputs
//
// The context chooses the set. Each stripe starts from the model's weights.
#pragma once

#include <array>
#include <cstdint>

#include "pelnet/tools/depth_codec/kernels/arithmetic_coder.hpp"
#include "pelnet/tools/depth_codec/kernels/tokens.hpp"

namespace pelnet::detail::pld {

/// The inputs fill one vector of 256 bits. An input of 512 means 1.0, as does a weight of 4096.
inline constexpr int mixer_inputs = 16;
/// This limit keeps a dot product within 32 bits. With extreme weights, adding the biases may still
/// wrap around, and every ISA level wraps alike.
inline constexpr int largest_mixer_input = 4095;
/// A dot product has so many fractional bits.
inline constexpr int product_bits = 9 + 12;

/// This shift brings a flag's dot product to a logit in units of 1/32.
inline constexpr int logit_shift = product_bits - 5;
/// Logits are limited to 12, where the probability has reached its own limit.
inline constexpr int logit_limit = 12 * 32;

/// Entry `logit_limit + logit` is the probability of a 0, at the middle of the logit's step.
inline constexpr auto zero_probabilities = [] {
  constexpr int fraction_bits = 30;
  constexpr std::uint64_t one = std::uint64_t{1} << fraction_bits;
  constexpr std::uint64_t half_step = 1057095000;   // This is exp(-1/64).
  constexpr std::uint64_t whole_step = 1040706261;  // This is exp(-1/32).
  std::array<std::uint16_t, 2 * logit_limit> table{};
  std::uint64_t odds = half_step;
  for (std::size_t i = 0; i < logit_limit; ++i) {
    const std::uint64_t rounded_down = (odds << flag_bits) / (one + odds);
    const std::uint64_t probability = rounded_down > 0 ? rounded_down : 1;
    table[logit_limit + i] = static_cast<std::uint16_t>(probability);
    table[logit_limit - 1 - i] = static_cast<std::uint16_t>((1U << flag_bits) - probability);
    odds = (odds * whole_step) >> fraction_bits;
  }
  return table;
}();

/// The kernels take logarithms and powers of two from the bits of floats.
inline constexpr int float_mantissa_bits = 23;
inline constexpr int float_exponent_bias = 127;

/// Before it is normalised, a symbol's weight is 2 to the power of at least 0 and at most this.
/// Training keeps the weights' sum near 2^17, where normalising loses nothing.
inline constexpr int largest_exponent = 22;

/// The error of a probability is rounded to eighths, up or down as a dither says. So it is right on
/// average, though 16-bit weights could not follow a small error, and most flags need no
/// update.
inline constexpr int error_shift = flag_bits - 3;
/// The dither advances by this in each step. It is the golden share of its range, which spreads
/// the values evenly.
inline constexpr int dither_stride = 5063;

/// In each step the mixer learns from at most so many tokens, and as many classes. That bounds the
/// time on noisy maps, which have examples to spare.
inline constexpr int lessons_per_step = 2;

/// A learning rate counts in units of 2^-15. Eight times the largest fits in 16 bits.
inline constexpr int largest_rate = 4095;
/// Each update of a set takes its rate 2^-6 of the way from the model's first rate to its last.
inline constexpr int rate_decay_shift = 6;

/// In these two arrays the even symbols come first, so that pack16() puts them all in order.
constexpr int place_of(int symbol) { return symbol / 2 + symbol % 2 * (alphabet / 2); }

/// A word has the weights of two inputs for one symbol.
struct alignas(32) SymbolWeights {
  Word words[mixer_inputs / 2][alphabet];
};

/// These have `product_bits` fractional bits.
struct alignas(32) SymbolBiases {
  Word words[alphabet];
};

struct Mixer {
  alignas(32) std::int16_t flag_weights[patterns][mixer_inputs];
  SymbolWeights symbol_weights[symbol_sets];
  /// Each is what a set's rate exceeds the last rate by, times 2^rate_decay_shift.
  int flag_excess[patterns];
  int symbol_excess[symbol_sets];
  int last_rate;
};

}  // namespace pelnet::detail::pld

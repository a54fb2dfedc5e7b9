// Generalised divisive normalisation (GDN) as a single operator:
//
//     y[i] = x[i] / sqrt(beta[i] + sum over j of gamma[i][j] * x[j]^2)
//
// Its inverse multiplies by the root instead. As in operators.hpp, x and y have a row for each
// position and a column for each channel, and y may be x. Beta must be positive, and gamma must not
// be negative.
#pragma once

#include <algorithm>

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/kernels/divisive.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet {

/// The weights of the bit-exact form, which is
/// y = x * 2^exponent / sqrt(beta + sum of gamma * x^2 / 2^16), saturated.
struct FixedGdn {
  const std::int32_t* beta = nullptr;      ///< Each is in 1..2^30.
  Plane<const std::int16_t> gamma;         ///< Each row sums to at most 65535.
  const std::int32_t* exponent = nullptr;  ///< Each is in -31..31.
};

struct FloatGdn {
  const float* beta = nullptr;
  Plane<const float> gamma;
};

namespace detail {

inline constexpr int max_gdn_channels = 2048;

constexpr int gdn_planes(int channels, bool is_float) {
  return is_float ? channels : ceil_div(channels, 2);
}

constexpr std::size_t gdn_weight_words(int channels, bool is_float) {
  const int blocks = ceil_div(channels, GdnBlock::outputs);
  return static_cast<std::size_t>(blocks * GdnBlock::words(gdn_planes(channels, is_float)));
}

/// Checks and lays out GdnRow::weights. `beta(i)`, `exponent(i)` and `gamma(i, j)` return integers,
/// or the bits of floats. Floats that are not negative have the same order as their bits.
template <class Beta, class Exponent, class Gamma>
Status pack_gdn(int channels, bool is_float, const Beta& beta, const Exponent& exponent,
                const Gamma& gamma, Word* out) {
  constexpr Word bits_of_infinity = 0x7f800000;
  constexpr Word bits_of_one = 0x3f800000;
  constexpr Word bits_of_minus_zero = INT32_MIN;
  constexpr Word max_exponent = 31;
  constexpr Word max_gamma_sum = 65535;
  const Word max_beta = is_float ? bits_of_infinity - 1 : 1 << 30;
  const int block_words = GdnBlock::words(gdn_planes(channels, is_float));
  std::fill_n(out, gdn_weight_words(channels, is_float), 0);

  for (int i = 0; i < round_up(channels, GdnBlock::outputs); ++i) {
    Word* const column = out + i / GdnBlock::outputs * block_words + i % GdnBlock::outputs;
    if (i >= channels) {
      // The spare outputs of the last block get a norm of 1.
      column[GdnBlock::betas] = is_float ? bits_of_one : 1;
      continue;
    }
    if (beta(i) < 1 || beta(i) > max_beta || exponent(i) < -max_exponent ||
        exponent(i) > max_exponent)
      return Status(Error::invalid_argument, "channel ", i, " has a beta or exponent out of range");
    column[GdnBlock::betas] = beta(i);
    column[GdnBlock::exponents] = exponent(i);

    Word gamma_sum = 0;
    for (int j = 0; j < channels; ++j) {
      const Word weight = gamma(i, j) == bits_of_minus_zero ? 0 : gamma(i, j);
      if (!is_float) gamma_sum += weight;
      if (weight < 0 || weight >= bits_of_infinity || gamma_sum > max_gamma_sum)
        return Status(Error::invalid_argument, "channel ", i, " has a negative or too large gamma");
      const int plane = is_float ? j : j / 2;
      const int shift = is_float ? 0 : j % 2 * 16;
      column[GdnBlock::gammas + GdnBlock::outputs * plane] |= weight << shift;
    }
  }
  return {};
}

/// The operator copies `positions` rows of the matrices at a time into planes of words.
struct GdnScratch {
  static constexpr int positions = 2 * max_lanes;
  Word* weights;
  Word* in;
  Word* out;
  Word* squares;

  GdnScratch(int channels, Arena& arena)
      : weights(arena.take<Word>(gdn_weight_words(channels, /*is_float=*/true))),
        in(arena.take<Word>(static_cast<std::size_t>(channels) * positions)),
        out(arena.take<Word>(static_cast<std::size_t>(channels) * positions)),
        squares(arena.take<Word>(static_cast<std::size_t>(channels) * positions)) {}
};

}  // namespace detail

/// Returns the scratch that gdn() and inverse_gdn() need, for any number of positions.
inline std::size_t gdn_scratch_size(int channels) {
  detail::Arena arena;
  const detail::GdnScratch counter(std::clamp(channels, 0, detail::max_gdn_channels), arena);
  return arena.size();
}

namespace detail {

template <class T, class Weights>
Status check_gdn(Plane<const T> x, const Weights& weights, Plane<T> y) {
  const int channels = x.width;
  bool has_all = x.data != nullptr && !x.empty() && y.data != nullptr && weights.beta != nullptr &&
                 weights.gamma.data != nullptr;
  if constexpr (std::is_integral_v<T>) has_all = has_all && weights.exponent != nullptr;
  if (!has_all) return Status(Error::invalid_argument, "an input, output or weight array is empty");
  if (y.width != channels || y.height != x.height || weights.gamma.width != channels ||
      weights.gamma.height != channels || channels > max_gdn_channels) {
    return Status(Error::invalid_argument, "the output must have the input's shape, and gamma a ",
                  "row and a column for each of its channels, at most ", max_gdn_channels);
  }
  if (overlaps_shifted(y, x)) return in_place("GDN", "part of the input");
  return {};
}

/// Returns an integer as a word, or the bits of a float.
template <class T>
Word as_word(T value) {
  std::conditional_t<sizeof(T) == sizeof(Word), Word, std::int16_t> bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  return bits;
}

template <class T, class Weights>
Status run_gdn(Isa isa, GdnDirection direction, Plane<const T> x, const Weights& weights,
               Plane<T> y, Scratch scratch) {
  constexpr bool is_float = std::is_same_v<T, float>;
  constexpr int per_word = is_float ? 1 : 2;
  constexpr int positions = GdnScratch::positions;
  const int channels = x.width;
  PELNET_TRY(check_gdn(x, weights, y));
  PELNET_TRY(check_scratch(scratch, gdn_scratch_size(channels)));
  PELNET_TRY_VALUE(kernels, find_kernels<GdnKernels>(Context{1, isa}));
  Arena arena(scratch);
  const GdnScratch memory(channels, arena);

  const auto beta = [&](int i) { return as_word(weights.beta[i]); };
  const auto gamma = [&](int i, int j) { return as_word(weights.gamma.at(j, i)); };
  const auto exponent = [&]([[maybe_unused]] int i) -> Word {
    if constexpr (!is_float) return weights.exponent[i];
    return 0;
  };
  PELNET_TRY(pack_gdn(channels, is_float, beta, exponent, gamma, memory.weights));

  const auto sample_in = [](Word* planes, int position, int c) {
    Word* const word = planes + c / per_word * positions + position;
    return reinterpret_cast<std::byte*>(word) + c % per_word * 2;
  };
  const auto kernel = is_float ? kernels->floats : kernels->integers;
  for (int first = 0; first < x.height;) {
    const int count = std::min(positions, x.height - first);
    std::fill_n(memory.in, channels * positions, 0);
    for (int i = 0; i < count; ++i) {
      for (int c = 0; c < channels; ++c)
        std::memcpy(sample_in(memory.in, i, c), &x.at(c, first + i), sizeof(T));
    }
    kernel({channels, direction, memory.weights, memory.in, positions, memory.out, positions, count,
            memory.squares});
    for (int i = 0; i < count; ++i) {
      for (int c = 0; c < channels; ++c)
        std::memcpy(&y.at(c, first + i), sample_in(memory.out, i, c), sizeof(T));
    }
    first += count;
  }
  return {};
}

}  // namespace detail

template <Isa isa = Isa::automatic>
Status gdn(Plane<const float> x, const FloatGdn& weights, Plane<float> y, Scratch scratch) {
  return detail::run_gdn(isa, detail::GdnDirection::forward, x, weights, y, scratch);
}

template <Isa isa = Isa::automatic>
Status inverse_gdn(Plane<const float> x, const FloatGdn& weights, Plane<float> y, Scratch scratch) {
  return detail::run_gdn(isa, detail::GdnDirection::inverse, x, weights, y, scratch);
}

template <Isa isa = Isa::automatic>
Status gdn(Plane<const std::int16_t> x, const FixedGdn& weights, Plane<std::int16_t> y,
           Scratch scratch) {
  return detail::run_gdn(isa, detail::GdnDirection::forward, x, weights, y, scratch);
}

template <Isa isa = Isa::automatic>
Status inverse_gdn(Plane<const std::int16_t> x, const FixedGdn& weights, Plane<std::int16_t> y,
                   Scratch scratch) {
  return detail::run_gdn(isa, detail::GdnDirection::inverse, x, weights, y, scratch);
}

}  // namespace pelnet

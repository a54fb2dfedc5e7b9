// GDN, y[i] = x[i] / sqrt(beta[i] + sum over j of gamma[i][j] * x[j]^2), and its inverse, which
// multiplies. As in operators.hpp, x and y have a row for each position and a column for each
// channel; y may be x. Beta must be positive and gamma not negative.
#pragma once

#include <algorithm>

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/kernels/divisive.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet {

/// The bit-exact form: y = x * 2^exponent / sqrt(beta + sum of gamma * x^2 / 2^16), saturated.
struct FixedGdn {
  const std::int32_t* beta = nullptr;      ///< 1..2^30
  Plane<const std::int16_t> gamma;         ///< each row sums to at most 65535
  const std::int32_t* exponent = nullptr;  ///< -31..31
};

struct FloatGdn {
  const float* beta = nullptr;
  Plane<const float> gamma;
};

namespace detail {

inline constexpr int max_gdn_channels = 2048;

constexpr int gdn_planes(int channels, bool real) { return real ? channels : (channels + 1) / 2; }

constexpr std::size_t gdn_weight_words(int channels, bool real) {
  return static_cast<std::size_t>(ceil_div(channels, 4) * (8 + 4 * gdn_planes(channels, real)));
}

/// Checks and lays out GdnRow::weights. The three functions give integers, or the bits of floats,
/// which order as integers do.
template <class Beta, class Exponent, class Gamma>
Status pack_gdn(int channels, bool real, const Beta& beta, const Exponent& exponent,
                const Gamma& gamma, Word* out) {
  constexpr Word infinity = 0x7f800000, one = 0x3f800000;
  std::fill_n(out, gdn_weight_words(channels, real), 0);
  for (int i = 0; i < round_up(channels, 4); ++i) {
    Word* const column = out + i / 4 * (8 + 4 * gdn_planes(channels, real)) + i % 4;
    column[0] = i < channels ? beta(i) : real ? one : 1;
    if (i >= channels) continue;
    column[4] = exponent(i);
    if (column[0] < 1 || column[0] > (real ? infinity - 1 : 1 << 30) || column[4] < -31 ||
        column[4] > 31) {
      return Status(Error::invalid_argument, "channel ", i, " has a beta or exponent out of range");
    }
    Word total = 0;
    for (int j = 0; j < channels; ++j) {
      const Word weight = gamma(i, j) == INT32_MIN ? 0 : gamma(i, j);  // -0.0
      if (weight < 0 || weight >= infinity || (!real && (total += weight) > 65535)) {
        return Status(Error::invalid_argument, "channel ", i, " has a negative or too large gamma");
      }
      column[8 + 4 * (real ? j : j / 2)] |= real ? weight : weight << (j % 2 * 16);
    }
  }
  return {};
}

struct GdnScratch {
  static constexpr int positions = 2 * max_lanes;
  Word *weights, *in, *out, *squares;

  GdnScratch(int channels, Arena& arena)
      : weights(arena.take<Word>(gdn_weight_words(channels, true))),
        in(arena.take<Word>(static_cast<std::size_t>(channels) * positions)),
        out(arena.take<Word>(static_cast<std::size_t>(channels) * positions)),
        squares(arena.take<Word>(static_cast<std::size_t>(channels) * positions)) {}
};

}  // namespace detail

inline std::size_t gdn_scratch_size(int channels) {
  detail::Arena arena;
  const detail::GdnScratch counter(std::clamp(channels, 0, detail::max_gdn_channels), arena);
  return arena.size();
}

namespace detail {

template <class T, class Weights>
Status run_gdn(Isa isa, bool inverse, Plane<const T> x, const Weights& weights, Plane<T> y,
               Scratch scratch) {
  constexpr bool real = std::is_same_v<T, float>;
  constexpr int each = real ? 1 : 2, positions = GdnScratch::positions;
  const int channels = x.width;
  bool whole = x.data != nullptr && y.data != nullptr && weights.beta != nullptr &&
               weights.gamma.data != nullptr && !x.empty();
  if constexpr (!real) whole = whole && weights.exponent != nullptr;
  if (!whole) return Status(Error::invalid_argument, "an input, output or weight array is empty");
  if (y.width != channels || y.height != x.height || weights.gamma.width != channels ||
      weights.gamma.height != channels || channels > max_gdn_channels) {
    return Status(Error::invalid_argument, "the output must have the input's shape, and gamma a ",
                  "row and a column for each of its channels, at most ", max_gdn_channels);
  }
  if (overlaps_shifted(y, x)) return in_place("GDN", "part of the input");
  PELNET_TRY(check_scratch(scratch, gdn_scratch_size(channels)));
  PELNET_TRY_VALUE(kernels, find_kernels<GdnKernels>(Context{1, isa}));
  Arena arena(scratch);
  const GdnScratch memory(channels, arena);
  const auto word = [](auto value) {
    std::conditional_t<sizeof value == 4, Word, std::int16_t> bits = 0;
    std::memcpy(&bits, &value, sizeof value);
    return Word{bits};
  };
  const auto exponent = [&]([[maybe_unused]] int i) {
    if constexpr (!real) return weights.exponent[i];
    return 0;
  };
  PELNET_TRY(pack_gdn(
      channels, real, [&](int i) { return word(weights.beta[i]); }, exponent,
      [&](int i, int j) { return word(weights.gamma.at(j, i)); }, memory.weights));
  const auto at = [](Word* planes, int position, int c) {
    return reinterpret_cast<std::byte*>(planes + c / each * positions + position) + c % each * 2;
  };
  for (int first = 0, count = 0; first < x.height; first += count) {
    count = std::min(positions, x.height - first);
    std::fill_n(memory.in, channels * positions, 0);
    for (int i = 0; i < count; ++i) {
      for (int c = 0; c < channels; ++c)
        std::memcpy(at(memory.in, i, c), &x.at(c, first + i), sizeof(T));
    }
    (real ? kernels->real
          : kernels->fixed)({channels, inverse, memory.weights, memory.in, positions, memory.out,
                             positions, count, memory.squares});
    for (int i = 0; i < count; ++i) {
      for (int c = 0; c < channels; ++c)
        std::memcpy(&y.at(c, first + i), at(memory.out, i, c), sizeof(T));
    }
  }
  return {};
}

}  // namespace detail

template <Isa isa = Isa::automatic>
Status gdn(Plane<const float> x, const FloatGdn& weights, Plane<float> y, Scratch scratch) {
  return detail::run_gdn(isa, false, x, weights, y, scratch);
}

template <Isa isa = Isa::automatic>
Status inverse_gdn(Plane<const float> x, const FloatGdn& weights, Plane<float> y, Scratch scratch) {
  return detail::run_gdn(isa, true, x, weights, y, scratch);
}

template <Isa isa = Isa::automatic>
Status gdn(Plane<const std::int16_t> x, const FixedGdn& weights, Plane<std::int16_t> y,
           Scratch scratch) {
  return detail::run_gdn(isa, false, x, weights, y, scratch);
}

template <Isa isa = Isa::automatic>
Status inverse_gdn(Plane<const std::int16_t> x, const FixedGdn& weights, Plane<std::int16_t> y,
                   Scratch scratch) {
  return detail::run_gdn(isa, true, x, weights, y, scratch);
}

}  // namespace pelnet

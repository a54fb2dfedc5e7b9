// The one kernel behind every linear layer: a row of outputs from any list of input rows.
//
// Features lie in planes of words, so a vector holds neighbouring positions and a weight word is
// broadcast. Each tap is a pointer into an input row, which makes kernel size, dilation, groups
// and concatenation the planner's business. Packed weights suit every instruction set.
#pragma once

#include <cstddef>

#include "pelnet/core/context.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

enum class Sample { f32, i16, u8 };

constexpr int samples_in_word(Sample type) {
  return type == Sample::f32 ? 1 : type == Sample::i16 ? 2 : 4;
}

inline constexpr int max_group_channels = 8;

/// Output channels that read the same taps. In float, the per-channel words are float bits.
struct ConvGroup {
  int channels = max_group_channels;  ///< 4 or 8; in float also 1
  int first_channel = 0;
  int first_tap = 0;
  int taps = 0;
  int first_weight = 0;
  int weight_stride = max_group_channels;  ///< words from one tap's weights to the next
  int first_run = 0;
  Word bias[max_group_channels] = {};
  Word biased_bias[max_group_channels] = {};  ///< for ByteProduct::biased
  Word residual_weight[max_group_channels] = {};
  Word positive[max_group_channels] = {};  ///< multipliers for sums of either sign
  Word negative[max_group_channels] = {};
};

/// y = saturate((t * (t < 0 ? negative : positive) + offset) >> shift), with t = sum >> pre_shift.
struct ConvRow {
  Sample input = Sample::f32;
  Sample output = Sample::f32;
  Sample residual_type = Sample::f32;
  bool sloped = false;  ///< false: `positive` serves both signs
  int pre_shift = 0;
  int shift = 0;
  Word offset = 0;
  const ConvGroup* groups = nullptr;
  int group_count = 0;
  const Word* weights = nullptr;
  /// For 8-bit input: how many taps in a row can be summed in 16 bits without overflow.
  const std::uint8_t* runs = nullptr;

  const Word* const* taps = nullptr;
  int width = 0;
  Word* out = nullptr;
  std::ptrdiff_t out_stride = 0;  ///< words from plane to plane
  const Word* residual = nullptr;
  std::ptrdiff_t residual_stride = 0;
};

template <class S>
class Convolve {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;
  // Fused multiply-adds need no register for the product, which leaves room for a third vector.
  static constexpr int float_vectors = S::isa == Isa::avx2 ? 3 : S::tile_vectors;
  using Sums = Word[max_group_channels][float_vectors * lanes];

 public:
  template <Sample input>
  static void row(const ConvRow& row) {
    constexpr int most = input == Sample::f32 ? float_vectors : S::tile_vectors;
    int left = (row.width + lanes - 1) / lanes;
    int x = 0;
    // Four vectors go as two and two, since a lone vector leaves the multipliers waiting.
    for (; left >= most && !(most == 3 && left == 4); left -= most, x += most * lanes) {
      tile<input, most>(row, x);
    }
    if constexpr (most > 2) {
      for (; left >= 2; left -= 2, x += 2 * lanes) tile<input, 2>(row, x);
    }
    if constexpr (most > 1) {
      if (left > 0) tile<input, 1>(row, x);
    }
  }

 private:
  // All groups visit the same few input lines while those are in the first-level cache.
  template <Sample input, int V>
  static void tile(const ConvRow& row, int x) {
    alignas(64) Sums sums;
    for (const ConvGroup* group = row.groups; group != row.groups + row.group_count; ++group) {
      if (input == Sample::f32 && group->channels == 1) {
        if constexpr (input == Sample::f32) accumulate<input, 1, V>(row, *group, 0, x, sums);
      } else if (group->channels == S::tile_channels) {
        accumulate<input, S::tile_channels, V>(row, *group, 0, x, sums);
      } else {
        for (int c = 0; c < group->channels; c += 4)
          accumulate<input, 4, V>(row, *group, c, x, sums);
      }
      if constexpr (input == Sample::f32) {
        finish_float<V>(row, *group, x, sums);
      } else {
        if (row.residual != nullptr) add_residual<V>(row, *group, x, sums);
        (row.sloped ? finish<V, true> : finish<V, false>)(row, *group, x, sums);
      }
    }
  }

  template <Sample input, bool starts_run = false, class Sum, int C, int V>
  PELNET_INLINE static void step(Sum (&sum)[C][V], const Word* source, const Word* weights) {
    I samples[V];
    PELNET_UNROLL
    for (int v = 0; v < V; ++v) samples[v] = S::load(source + v * lanes);
    PELNET_UNROLL
    for (int c = 0; c < C; ++c) {
      const I weight(weights[c]);
      PELNET_UNROLL
      for (int v = 0; v < V; ++v) {
        if constexpr (input == Sample::f32) {
          sum[c][v] = S::fma(S::as_float(samples[v]), S::as_float(weight), sum[c][v]);
        } else if constexpr (input == Sample::i16) {
          sum[c][v] = S::dot16(sum[c][v], samples[v], weight);
        } else if constexpr (starts_run) {
          sum[c][v] = S::pairs8(samples[v], weight);
        } else {
          sum[c][v] = S::dot8(sum[c][v], samples[v], weight);
        }
      }
    }
  }

  template <int C, int V, class Op>
  PELNET_INLINE static void each(const Op& op) {
    PELNET_UNROLL
    for (int c = 0; c < C; ++c) {
      PELNET_UNROLL
      for (int v = 0; v < V; ++v) op(c, v);
    }
  }

  template <Sample input, int C, int V>
  PELNET_NOINLINE static void accumulate(const ConvRow& row, const ConvGroup& group, int first,
                                         std::ptrdiff_t x, Sums& sums) {
    constexpr bool bytes = input == Sample::u8;
    const Word* const* tap = row.taps + group.first_tap;
    const Word* const* const end = tap + group.taps;
    const Word* weights = row.weights + group.first_weight + first;
    const std::ptrdiff_t stride = group.weight_stride;
    const Word* bias =
        (bytes && S::byte_product == ByteProduct::biased ? group.biased_bias : group.bias) + first;
    const auto at = [out = sums + first](int c, int v) { return out[c] + v * lanes; };
    if constexpr (bytes && S::byte_product == ByteProduct::paired) {
      // The registers hold one run's 16-bit sums; the 32-bit ones wait in memory.
      const std::uint8_t* run = row.runs + group.first_run;
      for (bool fresh = true; tap != end; fresh = false) {
        I sum[C][V];
        const Word* const* const stop = tap + *run++;
        step<input, true>(sum, *tap++ + x, weights);
        for (weights += stride; tap != stop; ++tap, weights += stride)
          step<input>(sum, *tap + x, weights);
        if (fresh) {
          each<C, 1>([&](int c, int) {
            const I start(bias[c]);
            each<1, V>([&](int, int v) { S::store(at(c, v), S::widen(start, sum[c][v])); });
          });
        } else {
          each<C, V>(
              [&](int c, int v) { S::store(at(c, v), S::widen(S::load(at(c, v)), sum[c][v])); });
        }
        PELNET_KEEP_IN_MEMORY;
      }
      if (group.taps == 0) each<C, V>([&](int c, int v) { S::store(at(c, v), I(bias[c])); });
    } else if constexpr (input == Sample::f32) {
      F sum[C][V];
      each<C, V>([&](int c, int v) { sum[c][v] = S::as_float(I(bias[c])); });
      for (; tap != end; ++tap, weights += stride) step<input>(sum, *tap + x, weights);
      each<C, V>([&](int c, int v) { S::store(at(c, v), S::as_int(sum[c][v])); });
    } else {
      I sum[C][V];
      each<C, V>([&](int c, int v) { sum[c][v] = I(bias[c]); });
      for (; tap != end; ++tap, weights += stride) step<input>(sum, *tap + x, weights);
      each<C, V>([&](int c, int v) { S::store(at(c, v), sum[c][v]); });
    }
  }

  template <int V>
  static void finish_float(const ConvRow& row, const ConvGroup& group, int x, const Sums& sums) {
    const F zero(0.0F);
    for (int c = 0; c < group.channels; ++c) {
      const int plane = group.first_channel + c;
      const F slope = S::as_float(I(group.negative[c]));
      Word* const out = row.out + plane * row.out_stride + x;
      PELNET_UNROLL
      for (int i = 0; i < V * lanes; i += lanes) {
        F y = S::as_float(S::load(sums[c] + i));
        if (row.residual != nullptr) {
          y = y + S::as_float(S::load(row.residual + plane * row.residual_stride + x + i));
        }
        if (row.sloped) y = S::fma(S::min(y, zero), slope, S::max(y, zero));
        S::store(out + i, S::as_int(y));
      }
    }
  }

  template <int V>
  static void add_residual(const ConvRow& row, const ConvGroup& group, int x, Sums& sums) {
    const bool bytes = row.residual_type == Sample::u8;
    const I mask(bytes ? 255 : -1);
    for (int c = 0; c < group.channels; ++c) {
      const int channel = group.first_channel + c;
      const Word* from = row.residual + (channel >> (bytes ? 2 : 1)) * row.residual_stride + x;
      const auto bits = S::count(bytes ? c % 4 * 8 : c % 2 * 16);
      const I weight(group.residual_weight[c] & 0xffff);
      PELNET_UNROLL
      for (int i = 0; i < V * lanes; i += lanes) {
        const I sample = S::shift_right(S::load(from + i), bits) & mask;
        S::store(sums[c] + i, S::dot16(S::load(sums[c] + i), sample, weight));
      }
    }
  }

  template <int V, bool sloped>
  static void finish(const ConvRow& row, const ConvGroup& group, int x, const Sums& sums) {
    const auto pre_shift = S::count(row.pre_shift), shift = S::count(row.shift);
    const I offset(row.offset);
    const std::ptrdiff_t stride = row.out_stride;
    const bool bytes = row.output == Sample::u8;
    Word* out = row.out + (group.first_channel >> (bytes ? 2 : 1)) * stride + x;
    for (int first = 0, count = group.channels; first < count; first += 4) {
      I y[4][V];
      each<4, V>([&](int c, int v) {
        const I t = S::shift_right(S::load(sums[first + c] + v * lanes), pre_shift);
        I factor(group.positive[first + c]);
        if constexpr (sloped) factor = S::if_negative(t, I(group.negative[first + c]), factor);
        y[c][v] = S::shift_right(t * factor + offset, shift);
      });
      if (bytes) {
        each<1, V>([&](int, int v) {
          S::store(out + v * lanes, S::pack8(y[0][v], y[1][v], y[2][v], y[3][v]));
        });
        out += stride;
      } else {
        each<2, V>([&](int p, int v) {
          S::store(out + p * stride + v * lanes, S::pack16(y[2 * p][v], y[2 * p + 1][v]));
        });
        out += 2 * stride;
      }
    }
  }
};

/// Tables for each input type, so that a program holds only the types that it uses.
template <Sample input>
struct ConvKernels {
  void (*convolve)(const ConvRow& row);
  int lanes;

  template <class S>
  static constexpr ConvKernels make() {
    return {Convolve<S>::template row<input>, S::lanes};
  }
};

}  // namespace pelnet::detail

// NEON's steps of the inner loops. kernels/each_level/products.hpp defines what each member means.
// One load brings the weights of four channels, and each multiplication picks its lane.
#pragma once

#include <cstddef>

#include "pelnet/simd/neon/lanes.hpp"

namespace pelnet::detail::neon {

template <class Plain>
struct LaneProducts : Plain {
  using I = typename Plain::I;
  using F = typename Plain::F;

  // A RunSum takes two registers, so the micro-kernel for bytes is smaller than the others.
  static constexpr int byte_channels = 4;
  static constexpr int byte_vectors = register_count == 32 ? 3 : 1;
  // SMLAL needs signed bytes, so these steps take 128 off each sample. The tag's dot8() does not.
  static constexpr bool biases_bytes = true;
  static constexpr bool narrows_high_halves = true;
  static constexpr int epilogue_width = 8;
  static constexpr int vector_registers = register_count;
  static constexpr int dot16_sums = register_count == 32 ? 12 : 6;

  template <int MR, int NV>
  PELNET_INLINE static void fill(I (&acc)[MR][NV], const Word* values) {
    Weights<MR>(values).each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) acc[c][v] = broadcast<lane>(words);
    });
  }

  template <int MR, int NV>
  PELNET_INLINE static void add_floats(F (&acc)[MR][NV], const Word* samples, const Word* weights) {
    float32x4_t values[NV];
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v)
      values[v] = vreinterpretq_f32_u8(load_bytes(samples + v * word_lanes));
    if constexpr (MR == 1) {
      const int32x4_t words = vdupq_n_s32(*weights);
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) acc[0][v] = add_product_by_lane<0>(acc[0][v], values[v], words);
    } else {
      const Weights<MR> factors(weights);
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) {
        factors.each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
          acc[c][v] = add_product_by_lane<lane>(acc[c][v], values[v], words);
        });
      }
    }
  }

  /// All channels multiply the low halves before any multiplies the high halves. Consecutive
  /// instructions then use different accumulators.
  template <int MR, int NV>
  PELNET_INLINE static void add_halves(I (&acc)[MR][NV], const Word* samples, const Word* weights) {
    const Weights<MR> factors(weights);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int16x4x2_t halves = load_split_halves(samples + v * word_lanes);
      factors.each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
        acc[c][v] = add_product_by_half<2 * lane>(acc[c][v], halves.val[0], words);
      });
      factors.each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
        acc[c][v] = add_product_by_half<2 * lane + 1>(acc[c][v], halves.val[1], words);
      });
    }
  }

  template <int MR, int NV>
  PELNET_INLINE static void add_shifted_halves(I (&acc)[MR][NV], const Word* samples,
                                               const Word* weights, std::ptrdiff_t stride,
                                               int32x4_t shift) {
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int16x4x2_t halves = load_split_halves(samples + v * word_lanes);
      PELNET_UNROLL
      for (int c = 0; c < MR; ++c) {
        const int16x4_t pair = vreinterpret_s16_s32(vld1_dup_s32(weights + c * stride));
        const int32x4_t low = vmull_lane_s16(halves.val[0], pair, 0);
        const int32x4_t product = vmlal_lane_s16(low, halves.val[1], pair, 1);
        acc[c][v] = vaddq_s32(acc[c][v], vshlq_s32(product, shift));
      }
    }
  }

  /// Each byte of a vector of samples has a 16-bit sum of its own, since SMLAL multiplies eight
  /// bytes by eight and adds no neighbours. The sum of two neighbours fits 16 bits too. In a run,
  /// the packer lets their positive weights sum to at most 128, and likewise their negative ones.
  /// With samples from -128 to 127, the sum then stays within 32640 of zero.
  struct RunSum {
    int16x8_t low;
    int16x8_t high;
  };

  template <int NV>
  PELNET_INLINE static void add_bytes(RunSum (&acc)[byte_channels][NV], const Word* samples,
                                      const Word* weights) {
    multiply_bytes</*starts_run=*/false>(acc, samples, weights);
  }

  template <int NV>
  PELNET_INLINE static void start_run(RunSum (&acc)[byte_channels][NV], const Word* samples,
                                      const Word* weights) {
    multiply_bytes</*starts_run=*/true>(acc, samples, weights);
  }

  PELNET_INLINE static I add_run(I total, const RunSum& run) {
    return vpadalq_s16(total, add_pairs(run.low, run.high));
  }

  template <int NV>
  PELNET_INLINE static void add_own_halves(I (*acc)[NV], const Word* samples, std::ptrdiff_t stride,
                                           const Word* weights) {
    const Weights<word_lanes> factors(weights);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int16x4x2_t planes[2] = {load_split_halves(samples + v * word_lanes),
                                     load_split_halves(samples + stride + v * word_lanes)};
      factors.each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
        // The weights of channels 0 to 3 are in halves 0, 3, 4 and 7.
        acc[c][v] =
            add_product_by_half<2 * lane + lane % 2>(acc[c][v], planes[c / 2].val[c % 2], words);
      });
    }
  }

  template <int NV>
  PELNET_INLINE static void add_own_bytes(I (*acc)[NV], const Word* samples, const Word* weights) {
    const Weights<word_lanes> factors(weights);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int16x8x2_t channels = split_bytes(load_bytes(samples + v * word_lanes));
      factors.each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
        // The weights of channels 0 to 3 are in halves 0, 2, 5 and 7.
        constexpr int half = 2 * lane + lane / 2;
        const int16x8_t two = channels.val[c / 2];
        acc[c][v] = c % 2 == 0 ? add_product_by_half<half>(acc[c][v], vget_low_s16(two), words)
                               : add_high_product_by_half<half>(acc[c][v], two, words);
      });
    }
  }

  template <int NV>
  PELNET_INLINE static void multiply(I (*acc)[NV], const Word* factors) {
    Weights<word_lanes>(factors).each([&](int c, int32x4_t words, auto lane) PELNET_INLINE_LAMBDA {
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) acc[c][v] = multiply_by_lane<lane>(acc[c][v], words);
    });
  }

  /// Stores (acc + offset) >> shift of four channels as unsigned bytes, with saturation. The shift
  /// must be 16 or more. ADDHN then adds, shifts by 16 and narrows in one instruction, and the rest
  /// of the shift takes eight halves at a time.
  template <int NV>
  PELNET_INLINE static void store_high_bytes(I (*acc)[NV], Word offset, int shift, Word* out) {
    const int32x4_t offsets = vdupq_n_s32(offset);
    const int16x8_t left_shifts = vdupq_n_s16(static_cast<std::int16_t>(16 - shift));
    // Each step goes over all vectors, since an in-order core would wait between the steps of one.
    int16x8_t halves[2 * NV];
    PELNET_UNROLL
    for (int i = 0; i < 2 * NV; ++i) {
      const int c = i % 2 * 2;
      halves[i] =
          vcombine_s16(vaddhn_s32(acc[c][i / 2], offsets), vaddhn_s32(acc[c + 1][i / 2], offsets));
    }
    PELNET_UNROLL
    for (int16x8_t& two_channels : halves) two_channels = vshlq_s16(two_channels, left_shifts);
    uint8x16_t bytes[NV];
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) bytes[v] = interleave_as_bytes(halves[2 * v], halves[2 * v + 1]);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v)
      vst1q_u8(reinterpret_cast<std::uint8_t*>(out + v * word_lanes), bytes[v]);
  }

  /// Each half has a 32-bit sum of its own until the end, so no operand needs to be split.
  class Dot16Sum {
   public:
    Dot16Sum() = default;
    PELNET_INLINE explicit Dot16Sum(I start) {
      const int32x4x2_t spread = vzipq_s32(start, vdupq_n_s32(0));
      low_ = spread.val[0];
      high_ = spread.val[1];
    }
    PELNET_INLINE void add(I a, I b) { add_products(low_, high_, a, b); }
    PELNET_INLINE I total() const { return add_pairs(low_, high_); }

   private:
    int32x4_t low_;
    int32x4_t high_;
  };

  /// Each is one SMLAL, on the low 64 bits of its factors.
  PELNET_INLINE static I densest16(I sum, I a, I b) {
    const auto low = [](I x) PELNET_INLINE_LAMBDA { return vreinterpret_s16_s32(vget_low_s32(x)); };
    return vmlal_s16(sum, low(a), low(b));
  }
  PELNET_INLINE static I densest8(I sum, I a, I b) {
    const auto low = [](I x) PELNET_INLINE_LAMBDA { return vreinterpret_s8_s32(vget_low_s32(x)); };
    return vreinterpretq_s32_s16(vmlal_s8(vreinterpretq_s16_s32(sum), low(a), low(b)));
  }
  static constexpr int densest16_products = 1;
  static constexpr int densest8_products = 2;

  PELNET_INLINE static void spread_halves(I words, I& low, I& high) {
    const int16x8_t halves = vreinterpretq_s16_s32(words);
    const int16x8x2_t spread = vtrnq_s16(halves, halves);
    low = vreinterpretq_s32_s16(spread.val[0]);
    high = vreinterpretq_s32_s16(spread.val[1]);
  }

 private:
  /// Bytes have no multiplication by lane. But one load can broadcast four words.
  template <bool starts_run, int NV>
  PELNET_INLINE static void multiply_bytes(RunSum (&acc)[byte_channels][NV], const Word* samples,
                                           const Word* weights) {
#if defined(__aarch64__)
    const int32x4x4_t factors = vld4q_dup_s32(weights);
#else
    const int32x2x4_t factors = vld4_dup_s32(weights);
#endif
    int8x16_t bytes[NV];
    load_biased(samples, bytes);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int8x8_t low = vget_low_s8(bytes[v]);
      PELNET_UNROLL
      for (int c = 0; c < byte_channels; ++c) {
        RunSum& sum = acc[c][v];
#if defined(__aarch64__)
        const int8x16_t repeated = vreinterpretq_s8_s32(factors.val[c]);
        const int8x8_t factor = vget_low_s8(repeated);
        sum.high = starts_run ? vmull_high_s8(bytes[v], repeated)
                              : vmlal_high_s8(sum.high, bytes[v], repeated);
#else
        const int8x8_t factor = vreinterpret_s8_s32(factors.val[c]);
        const int8x8_t high = vget_high_s8(bytes[v]);
        sum.high = starts_run ? vmull_s8(high, factor) : vmlal_s8(sum.high, high, factor);
#endif
        sum.low = starts_run ? vmull_s8(low, factor) : vmlal_s8(sum.low, low, factor);
      }
    }
  }
};

}  // namespace pelnet::detail::neon

// This is the tag for AArch64 with the 8-bit matrix instructions. portable.hpp defines what each
// member means.
#pragma once

#include "pelnet/simd/neon/dot.hpp"

PELNET_BEGIN_TARGET(PELNET_TARGET_neon_i8mm)
namespace pelnet::detail::neon_i8mm {

/// USMMLA multiplies two positions by two channels over two taps, which is twice the work of USDOT.
/// Its accumulator is a block of 2x2 sums. For an even channel c, acc[c][v] holds the block of the
/// vector's first two positions and the channels c and c + 1. acc[c + 1][v] holds that of the other
/// two positions. kernels/each_level/products.hpp defines the other members.
template <class Plain>
struct MatrixProducts : neon_dot::DotProducts<Plain> {
  using I = typename Plain::I;

  template <int MR, int NV>
  PELNET_INLINE static void start_tap_pairs(I (&acc)[MR][NV], const Word* values) {
    PELNET_UNROLL
    for (int c = 0; c < MR; ++c) {
      const int32x2_t pair = vld1_s32(values + c / 2 * 2);
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) acc[c][v] = vcombine_s32(pair, pair);
    }
  }

  /// Interleaving the taps' words makes the rows of eight bytes.
  template <int MR, int NV>
  PELNET_INLINE static void add_two_byte_taps(I (&acc)[MR][NV], const Word* first_samples,
                                              const Word* second_samples, const Word* first_weights,
                                              const Word* second_weights) {
    int32x4x2_t factors[MR / neon::word_lanes];
    PELNET_UNROLL
    for (int c = 0; c < MR; c += neon::word_lanes)
      factors[c / neon::word_lanes] = interleave(first_weights + c, second_weights + c);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int x = v * neon::word_lanes;
      const int32x4x2_t positions = interleave(first_samples + x, second_samples + x);
      PELNET_UNROLL
      for (int c = 0; c < MR; ++c) {
        // Here c / 2 selects a pair of channels, and c % 2 a pair of positions.
        const int32x4_t channels = factors[c / neon::word_lanes].val[c / 2 % 2];
        acc[c][v] = usmmla(acc[c][v], positions.val[c % 2], channels);
      }
    }
  }

  template <int MR, int NV>
  PELNET_INLINE static void end_tap_pairs(I (&acc)[MR][NV]) {
    PELNET_UNROLL
    for (int c = 0; c < MR; c += 2) {
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) neon::Tag::unzip(acc[c][v], acc[c + 1][v]);
    }
  }

  template <int MR, int NV>
  PELNET_INLINE static void add_bytes(I (&acc)[MR][NV], const Word* samples, const Word* weights) {
    const neon::Weights<MR> factors(weights);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      const int32x4_t bytes = neon::load_words(samples + v * neon::word_lanes);
      PELNET_UNROLL
      for (int c = 0; c < MR; c += neon::word_lanes) {
        const int32x4_t words = factors.four_from(c);
        acc[c][v] = usdot_by_lane<0>(acc[c][v], bytes, words);
        acc[c + 1][v] = usdot_by_lane<1>(acc[c + 1][v], bytes, words);
        acc[c + 2][v] = usdot_by_lane<2>(acc[c + 2][v], bytes, words);
        acc[c + 3][v] = usdot_by_lane<3>(acc[c + 3][v], bytes, words);
      }
    }
  }

  PELNET_INLINE static I densest8(I sum, I a, I b) { return usmmla(sum, a, b); }
  static constexpr int densest8_products = 8;

 private:
  PELNET_INLINE static int32x4x2_t interleave(const Word* a, const Word* b) {
    return vzipq_s32(neon::load_words(a), neon::load_words(b));
  }
};

struct Tag : neon_dot::Tag {
  template <class Plain>
  using Products = MatrixProducts<Plain>;
  using Narrow = Tag;
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  PELNET_INLINE static I dot8(I sum, I a, I b) { return usdot(sum, a, b); }
};

}  // namespace pelnet::detail::neon_i8mm
PELNET_END_TARGET

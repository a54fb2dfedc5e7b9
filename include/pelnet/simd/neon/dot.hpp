// This is the tag for AArch64 with the dot-product instructions. portable.hpp defines what each
// member means.
#pragma once

#include "pelnet/simd/neon.hpp"
#include "pelnet/simd/neon/assembly.hpp"

PELNET_BEGIN_TARGET(PELNET_TARGET_neon_dot)
namespace pelnet::detail::neon_dot {

/// kernels/each_level/products.hpp defines what each member means.
template <class Plain>
struct DotProducts : neon::LaneProducts<Plain> {
  using I = typename Plain::I;

  // These restore the defaults that LaneProducts overrides. SDOT sums in 32 bits, so the full
  // micro-kernel fits the registers.
  static constexpr int byte_channels = Plain::byte_channels;
  static constexpr int byte_vectors = Plain::byte_vectors;
  static constexpr bool biases_bytes = Plain::biases_bytes;
  // Two taps share the loop's branch, and the load of their pointers.
  static constexpr bool takes_two_byte_taps = true;

  template <int MR, int NV>
  PELNET_INLINE static void add_bytes(I (&acc)[MR][NV], const Word* samples, const Word* weights) {
    const neon::Weights<MR> factors(weights);
    int8x16_t bytes[NV];
    neon::load_biased(samples, bytes);
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) {
      PELNET_UNROLL
      for (int c = 0; c < MR; c += neon::word_lanes) {
        const int32x4_t words = factors.four_from(c);
        acc[c][v] = sdot_by_lane<0>(acc[c][v], bytes[v], words);
        acc[c + 1][v] = sdot_by_lane<1>(acc[c + 1][v], bytes[v], words);
        acc[c + 2][v] = sdot_by_lane<2>(acc[c + 2][v], bytes[v], words);
        acc[c + 3][v] = sdot_by_lane<3>(acc[c + 3][v], bytes[v], words);
      }
    }
  }

  template <int MR, int NV>
  PELNET_INLINE static void start_tap_pairs(I (&acc)[MR][NV], const Word* values) {
    DotProducts::fill(acc, values);
  }

  template <int MR, int NV>
  PELNET_INLINE static void add_two_byte_taps(I (&acc)[MR][NV], const Word* first_samples,
                                              const Word* second_samples, const Word* first_weights,
                                              const Word* second_weights) {
    add_bytes(acc, first_samples, first_weights);
    add_bytes(acc, second_samples, second_weights);
  }

  template <int MR, int NV>
  PELNET_INLINE static void end_tap_pairs(I (&/*acc*/)[MR][NV]) {}

  PELNET_INLINE static I densest8(I sum, I a, I b) { return sdot(sum, vreinterpretq_s8_s32(a), b); }
  static constexpr int densest8_products = 4;

  PELNET_INLINE static I multiply_add16(I sum, I a, I b) { return sqrdmlah(sum, a, b); }
};

struct Tag : neon::Tag {
  template <class Plain>
  using Products = DotProducts<Plain>;
  using Narrow = Tag;
  // SDOT takes two signed operands.
  static constexpr ByteProduct byte_product = ByteProduct::biased;

  PELNET_INLINE static I dot8(I sum, I a, I b) {
    return sdot(sum, neon::biased(vreinterpretq_u8_s32(a)), b);
  }
};

}  // namespace pelnet::detail::neon_dot
PELNET_END_TARGET

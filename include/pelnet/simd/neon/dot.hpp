// This is the tag for AArch64 with the dot-product instructions. portable.hpp defines what each
// member means.
#pragma once

#include "pelnet/simd/neon.hpp"
#include "pelnet/simd/neon/assembly.hpp"

PELNET_BEGIN_TARGET(PELNET_TARGET_neon_dot)
namespace pelnet::detail::neon_dot {

struct Tag : neon::Tag {
  static constexpr int tile_channels = 8;
  static constexpr int tile_vectors = 2;
  static constexpr int float_tile_vectors = 2;
  // SDOT takes two signed operands.
  static constexpr ByteProduct byte_product = ByteProduct::biased;

  PELNET_INLINE static I dot8(I sum, I a, I b) {
    // Flipping the top bit of a byte subtracts byte_bias from it.
    const int8x16_t samples = veorq_s8(vreinterpretq_s8_s32(a), vdupq_n_s8(-byte_bias));
    int32x4_t total = sum;
    __asm__(PELNET_NEON_ASM PELNET_SDOT(0, 1, 2) : "+w"(total) : "w"(samples), "w"(int32x4_t(b)));
    return total;
  }
};

}  // namespace pelnet::detail::neon_dot
PELNET_END_TARGET

// This is the tag for AArch64 with the 8-bit matrix instructions. portable.hpp defines what each
// member means.
#pragma once

#include "pelnet/simd/neon/dot.hpp"

PELNET_BEGIN_TARGET(PELNET_TARGET_neon_i8mm)
namespace pelnet::detail::neon_i8mm {

struct Tag : neon_dot::Tag {
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  PELNET_INLINE static I dot8(I sum, I a, I b) {
    int32x4_t total = sum;
    __asm__(PELNET_NEON_ASM PELNET_USDOT(0, 1, 2)
            : "+w"(total)
            : "w"(int32x4_t(a)), "w"(int32x4_t(b)));
    return total;
  }
};

}  // namespace pelnet::detail::neon_i8mm
PELNET_END_TARGET

// Tags for 32- and 64-bit ARM; portable.hpp says what each operation computes.
#pragma once

#include <arm_neon.h>

#include <xsimd/xsimd.hpp>

#include "pelnet/simd/base.hpp"
#include "pelnet/simd/targets.hpp"

namespace pelnet::detail::neon {

struct Tag {
#if defined(__aarch64__)
  using Arch = xsimd::neon64;
#else
  using Arch = xsimd::neon;
#endif
  using I = xsimd::batch<Word, Arch>;
  using F = xsimd::batch<float, Arch>;
  using Count = int32x4_t;
  using Narrow = Tag;
  static constexpr int lanes = 4, tile_channels = 4, tile_vectors = sizeof(void*) == 8 ? 3 : 2;
  static constexpr int float_tile_vectors = tile_vectors;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static F to_float(I a) { return xsimd::to_float(a); }
  PELNET_INLINE static I truncate(F a) { return xsimd::to_int(a); }
  PELNET_INLINE static F sqrt(F a) { return xsimd::sqrt(a); }
  template <class V>
  PELNET_INLINE static V min(V a, V b) {
    return xsimd::min(a, b);
  }
  template <class V>
  PELNET_INLINE static V max(V a, V b) {
    return xsimd::max(a, b);
  }

  PELNET_INLINE static I load(const void* from) {
    return vreinterpretq_s32_u8(vld1q_u8(static_cast<const std::uint8_t*>(from)));
  }
  PELNET_INLINE static void store(void* to, I a) {
    vst1q_u8(static_cast<std::uint8_t*>(to), vreinterpretq_u8_s32(a));
  }
  PELNET_INLINE static F as_float(I a) { return vreinterpretq_f32_s32(a); }
  PELNET_INLINE static I as_int(F a) { return vreinterpretq_s32_f32(a); }
  PELNET_INLINE static Count count(int bits) { return vdupq_n_s32(-bits); }
  PELNET_INLINE static I shift_right(I a, Count bits) { return vshlq_s32(a, bits); }
  PELNET_INLINE static F fma(F a, F b, F c) { return xsimd::fma(a, b, c); }
  // xsimd only refines an estimate of the reciprocal, which rounds otherwise than x86.
  PELNET_INLINE static F divide(F a, F b) {
#if defined(__aarch64__)
    return vdivq_f32(a, b);
#else
    float x[4], y[4];
    vst1q_f32(x, a);
    vst1q_f32(y, b);
    for (int i = 0; i < 4; ++i) x[i] /= y[i];
    return vld1q_f32(x);
#endif
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return vbslq_s32(vcltq_s32(a, vdupq_n_s32(0)), then, other);
  }

  // The compiler splits each operand once for the whole register tile.
  PELNET_INLINE static I dot16(I sum, I a, I b) {
    return vmlal_s16(vmlal_s16(sum, vmovn_s32(a), vmovn_s32(b)), vshrn_n_s32(a, 16),
                     vshrn_n_s32(b, 16));
  }
  PELNET_INLINE static I dot8(I sum, I a, I b) {
    const uint16x8_t x = vreinterpretq_u16_s32(a);
    const uint16x8_t even = vreinterpretq_u16_s16(vshrq_n_s16(vshlq_n_s16(halves(b), 8), 8));
    const uint16x8_t odd = vreinterpretq_u16_s16(vshrq_n_s16(halves(b), 8));
    const uint16x8_t part =
        vmlaq_u16(vreinterpretq_u16_s32(sum), vandq_u16(x, vdupq_n_u16(255)), even);
    return vreinterpretq_s32_u16(vmlaq_u16(part, vshrq_n_u16(x, 8), odd));
  }
  PELNET_INLINE static I pairs8(I a, I b) { return dot8(I(0), a, b); }
  PELNET_INLINE static I widen(I sum, I a) { return vpadalq_s16(sum, halves(a)); }

  PELNET_INLINE static I pack16(I a, I b) {
    const int16x4x2_t pairs = vzip_s16(vqmovn_s32(a), vqmovn_s32(b));
    return words(vcombine_s16(pairs.val[0], pairs.val[1]));
  }
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {
    const uint8x8x2_t bytes =
        vzip_u8(vqmovun_s16(halves(pack16(a, c))), vqmovun_s16(halves(pack16(b, d))));
    return vreinterpretq_s32_u8(vcombine_u8(bytes.val[0], bytes.val[1]));
  }
  PELNET_INLINE static I add16(I a, I b) { return words(vqaddq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I subtract16(I a, I b) { return words(vqsubq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I max16(I a, I b) { return words(vmaxq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I min16(I a, I b) { return words(vminq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I multiply16(I a, I b) { return words(vqrdmulhq_s16(halves(a), halves(b))); }
  PELNET_INLINE static void zip(I& a, I& b) { assign(a, b, vzipq_s32(a, b)); }
  PELNET_INLINE static void unzip(I& a, I& b) { assign(a, b, vuzpq_s32(a, b)); }

 private:
  PELNET_INLINE static int16x8_t halves(I a) { return vreinterpretq_s16_s32(a); }
  PELNET_INLINE static I words(int16x8_t a) { return vreinterpretq_s32_s16(a); }
  PELNET_INLINE static void assign(I& a, I& b, int32x4x2_t pair) {
    a = pair.val[0];
    b = pair.val[1];
  }
};

}  // namespace pelnet::detail::neon

#if defined(PELNET_TARGET_neon_dot)
PELNET_BEGIN_TARGET(PELNET_TARGET_neon_dot)
namespace pelnet::detail::neon_dot {

struct Tag : neon::Tag {
  static constexpr int tile_channels = 8, tile_vectors = 2, float_tile_vectors = 2;
  // sdot takes two signed operands.
  static constexpr ByteProduct byte_product = ByteProduct::biased;

  PELNET_INLINE static I dot8(I sum, I a, I b) {
    const int8x16_t samples = veorq_s8(vreinterpretq_s8_s32(a), vdupq_n_s8(-byte_bias));
    int32x4_t total = sum;
#if defined(__clang__)  // before version 16, it declares the intrinsic only under a flag
    __asm__("sdot %0.4s, %1.16b, %2.16b" : "+w"(total) : "w"(samples), "w"(int32x4_t(b)));
#else
    // GNU's assembler takes the name only with all of Armv8.2, and to switch to that would drop the
    // host's own extensions. So this is the encoding of `sdot %0.4s, %1.16b, %2.16b`.
    __asm__(
        ".irp "
        "n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
        ".set .Lpelnet_v\\n, \\n\n"
        ".endr\n"
        ".inst 0x4e809400 | .Lpelnet_%0 | (.Lpelnet_%1 << 5) | (.Lpelnet_%2 << 16)"
        : "+w"(total)
        : "w"(samples), "w"(int32x4_t(b)));
#endif
    return total;
  }
};

}  // namespace pelnet::detail::neon_dot
PELNET_END_TARGET
#endif

// This is the tag for 32-bit and 64-bit Arm. portable.hpp defines what each member means.
#pragma once

#include <cmath>
#include <xsimd/xsimd.hpp>

#include "pelnet/simd/neon/products.hpp"
#include "pelnet/simd/targets.hpp"

namespace pelnet::detail::neon {

/// This stands in for xsimd's batch of words. In xsimd 8 a shift is a function that compares the
/// count with each of 32 constants, and compilers do not always inline it.
struct Words {
  int32x4_t data;

  Words() = default;
  PELNET_INLINE Words(int32x4_t value) : data(value) {}
  PELNET_INLINE explicit Words(Word value) : data(vdupq_n_s32(value)) {}
  PELNET_INLINE operator int32x4_t() const { return data; }
  PELNET_INLINE Words operator+(Words b) const { return from_bits(bits() + b.bits()); }
  PELNET_INLINE Words operator-(Words b) const { return from_bits(bits() - b.bits()); }
  PELNET_INLINE Words operator*(Words b) const { return from_bits(bits() * b.bits()); }
  PELNET_INLINE Words operator&(Words b) const { return data & b.data; }
  PELNET_INLINE Words operator|(Words b) const { return data | b.data; }
  PELNET_INLINE Words operator^(Words b) const { return data ^ b.data; }
  PELNET_INLINE Words operator<<(int n) const { return from_bits(bits() << n); }
  PELNET_INLINE Words operator>>(int n) const { return data >> n; }

 private:
  // Unsigned arithmetic wraps.
  PELNET_INLINE uint32x4_t bits() const { return vreinterpretq_u32_s32(data); }
  PELNET_INLINE static Words from_bits(uint32x4_t value) { return vreinterpretq_s32_u32(value); }
};

struct Tag {
#if defined(__aarch64__)
  using Arch = ::xsimd::neon64;
#else
  using Arch = ::xsimd::neon;
#endif
  using I = Words;
  using F = ::xsimd::batch<float, Arch>;
  using Count = int32x4_t;
  using Narrow = Tag;
  template <class Plain>
  using Products = LaneProducts<Plain>;
  static constexpr int lanes = word_lanes;
  // The accumulators take three quarters of the registers.
  static constexpr int tile_channels = register_count / 4;
  static constexpr int tile_vectors = 3;
  static constexpr int float_tile_vectors = tile_vectors;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static F to_float(I a) { return vcvtq_f32_s32(a); }
  PELNET_INLINE static I truncate(F a) { return vcvtq_s32_f32(a); }
  PELNET_INLINE static F min(F a, F b) { return ::xsimd::min(a, b); }
  PELNET_INLINE static F max(F a, F b) { return ::xsimd::max(a, b); }
  PELNET_INLINE static I min(I a, I b) { return vminq_s32(a, b); }
  PELNET_INLINE static I max(I a, I b) { return vmaxq_s32(a, b); }

  PELNET_INLINE static I load(const void* from) { return vreinterpretq_s32_u8(load_bytes(from)); }
  PELNET_INLINE static void store(void* to, I a) {
    vst1q_u8(static_cast<std::uint8_t*>(to), vreinterpretq_u8_s32(a));
  }
  PELNET_INLINE static F as_float(I a) { return vreinterpretq_f32_s32(a); }
  PELNET_INLINE static I as_int(F a) { return vreinterpretq_s32_f32(a); }
  // NEON shifts right by shifting left with a negative count.
  PELNET_INLINE static Count count(int bits) { return vdupq_n_s32(-bits); }
  PELNET_INLINE static I shift_right(I a, Count bits) { return vshlq_s32(a, bits); }
  PELNET_INLINE static F fma(F a, F b, F c) { return ::xsimd::fma(a, b, c); }
  // For a root or a quotient xsimd only refines an estimate, which does not round as x86 does.
  PELNET_INLINE static F sqrt(F a) {
#if defined(__aarch64__)
    return vsqrtq_f32(a);
#else
    // 32-bit NEON has no square root.
    float values[lanes];
    vst1q_f32(values, a);
    for (float& value : values) value = std::sqrt(value);
    return vld1q_f32(values);
#endif
  }
  PELNET_INLINE static F divide(F a, F b) {
#if defined(__aarch64__)
    return vdivq_f32(a, b);
#else
    // 32-bit NEON has no division.
    float quotients[lanes];
    float divisors[lanes];
    vst1q_f32(quotients, a);
    vst1q_f32(divisors, b);
    for (int i = 0; i < lanes; ++i) quotients[i] /= divisors[i];
    return vld1q_f32(quotients);
#endif
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return vbslq_s32(vcltq_s32(a, vdupq_n_s32(0)), then, other);
  }

  // dot16() and dot8() split their operands into even and odd parts. That is slow unless an operand
  // serves many products, so the busiest loops use LaneProducts instead.
  PELNET_INLINE static I dot16(I sum, I a, I b) {
    const int32x4_t with_low_halves = vmlal_s16(sum, vmovn_s32(a), vmovn_s32(b));
    return vmlal_s16(with_low_halves, vshrn_n_s32(a, 16), vshrn_n_s32(b, 16));
  }
  PELNET_INLINE static I dot8(I sum, I a, I b) {
    // The low 16 bits of a product are the same for signed and unsigned factors.
    const uint16x8_t samples = vreinterpretq_u16_s32(a);
    const uint16x8_t even_weights =
        vreinterpretq_u16_s16(vshrq_n_s16(vshlq_n_s16(halves(b), 8), 8));
    const uint16x8_t odd_weights = vreinterpretq_u16_s16(vshrq_n_s16(halves(b), 8));
    const uint16x8_t even_samples = vandq_u16(samples, vdupq_n_u16(0xff));
    const uint16x8_t with_even = vmlaq_u16(vreinterpretq_u16_s32(sum), even_samples, even_weights);
    const uint16x8_t odd_samples = vshrq_n_u16(samples, 8);
    return vreinterpretq_s32_u16(vmlaq_u16(with_even, odd_samples, odd_weights));
  }
  PELNET_INLINE static I pairs8(I a, I b) { return dot8(I(0), a, b); }
  PELNET_INLINE static I widen(I sum, I a) { return vpadalq_s16(sum, halves(a)); }

  PELNET_INLINE static I pack16(I a, I b) {
#if defined(__aarch64__)
    static constexpr std::uint8_t alternating[16] = {0, 1, 8,  9,  2, 3, 10, 11,
                                                     4, 5, 12, 13, 6, 7, 14, 15};
    const int16x8_t both = vqmovn_high_s32(vqmovn_s32(a), b);
    return vreinterpretq_s32_u8(shuffle(vreinterpretq_u8_s16(both), alternating));
#else
    const int16x4x2_t pairs = vzip_s16(vqmovn_s32(a), vqmovn_s32(b));
    return words(vcombine_s16(pairs.val[0], pairs.val[1]));
#endif
  }
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {
    return vreinterpretq_s32_u8(interleave_as_bytes(vcombine_s16(vqmovn_s32(a), vqmovn_s32(b)),
                                                    vcombine_s16(vqmovn_s32(c), vqmovn_s32(d))));
  }
  PELNET_INLINE static I add16(I a, I b) { return words(vqaddq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I subtract16(I a, I b) { return words(vqsubq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I max16(I a, I b) { return words(vmaxq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I min16(I a, I b) { return words(vminq_s16(halves(a), halves(b))); }
  PELNET_INLINE static I greater16(I a, I b) {
    return vreinterpretq_s32_u16(vcgtq_s16(halves(a), halves(b)));
  }
  PELNET_INLINE static Word sum_lanes(I a) {
#if defined(__aarch64__)
    return vaddvq_s32(a);
#else
    const int32x2_t pairs = vadd_s32(vget_low_s32(a), vget_high_s32(a));
    return vget_lane_s32(vpadd_s32(pairs, pairs), 0);
#endif
  }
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

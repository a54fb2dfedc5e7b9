// NEON's operations by lane and its shuffles, under one spelling for 32-bit and 64-bit Arm. 32-bit
// Arm takes a lane only from half of a vector.
#pragma once

#include <arm_neon.h>

#include <type_traits>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail::neon {

inline constexpr int word_lanes = 4;

#if defined(__aarch64__)
inline constexpr int register_count = 32;
#else
inline constexpr int register_count = 16;
#endif

/// Reads a vector of bytes, which may alias any type.
PELNET_INLINE uint8x16_t load_bytes(const void* from) {
  return vld1q_u8(static_cast<const std::uint8_t*>(from));
}

PELNET_INLINE int32x4_t load_words(const Word* from) {
  return vreinterpretq_s32_u8(load_bytes(from));
}

/// Returns unsigned bytes less `byte_bias`. Flipping the top bit of a byte subtracts that.
PELNET_INLINE int8x16_t biased(uint8x16_t bytes) {
  return veorq_s8(vreinterpretq_s8_u8(bytes), vdupq_n_s8(-byte_bias));
}

/// Reads consecutive vectors of unsigned bytes, and biases them.
template <int NV>
PELNET_INLINE void load_biased(const Word* from, int8x16_t (&to)[NV]) {
  PELNET_UNROLL
  for (int v = 0; v < NV; ++v) to[v] = biased(load_bytes(from + v * word_lanes));
}

/// A word for each of MR channels, four to a register.
template <int MR>
class Weights {
 public:
  PELNET_INLINE explicit Weights(const Word* from) {
    PELNET_UNROLL
    for (int i = 0; i < MR / word_lanes; ++i) words_[i] = load_words(from + i * word_lanes);
  }

  /// Returns the words of the four channels from `first` on.
  PELNET_INLINE int32x4_t four_from(int first) const { return words_[first / word_lanes]; }

  /// Calls `op(channel, words, lane)` for each channel, whose word is in that lane of `words`. The
  /// type of `lane` holds its number, since a lane is part of an instruction. Clang cannot inline
  /// an `op` here that needs more than plain NEON.
  template <class Op>
  PELNET_INLINE void each(const Op& op) const {
    PELNET_UNROLL
    for (int i = 0; i < MR / word_lanes; ++i) {
      const int first = i * word_lanes;
      op(first, words_[i], std::integral_constant<int, 0>());
      op(first + 1, words_[i], std::integral_constant<int, 1>());
      op(first + 2, words_[i], std::integral_constant<int, 2>());
      op(first + 3, words_[i], std::integral_constant<int, 3>());
    }
  }

 private:
  int32x4_t words_[MR / word_lanes];
};

/// Reads four words, and returns their low halves and their high halves.
PELNET_INLINE int16x4x2_t load_split_halves(const Word* from) {
  return vld2_s16(reinterpret_cast<const std::int16_t*>(from));
}

#if !defined(__aarch64__)
/// Returns the two lanes of `words` that include `lane`.
template <int lane>
PELNET_INLINE int32x2_t pair_with(int32x4_t words) {
  return lane < 2 ? vget_low_s32(words) : vget_high_s32(words);
}
#endif

/// Returns one lane of `words` in every lane.
template <int lane>
PELNET_INLINE int32x4_t broadcast(int32x4_t words) {
#if defined(__aarch64__)
  return vdupq_laneq_s32(words, lane);
#else
  return vdupq_lane_s32(pair_with<lane>(words), lane % 2);
#endif
}

// On AArch64 the multiplications are assembly, which keeps each accumulator in its register. With
// intrinsics, GCC copies accumulators, and Clang merges branches and splits vectors until it
// spills. The constraint "x" selects v0 to v15, the only registers from which SMLAL can take a
// 16-bit lane.

/// Returns a * b[lane].
template <int lane>
PELNET_INLINE int32x4_t multiply_by_lane(int32x4_t a, int32x4_t b) {
#if defined(__aarch64__)
  __asm__("mul %0.4s, %0.4s, %1.s[%c2]" : "+w"(a) : "w"(b), "i"(lane));
  return a;
#else
  return vmulq_lane_s32(a, pair_with<lane>(b), lane % 2);
#endif
}

/// Returns sum + a * b[half], where `b` is read as eight halves. The products have 32 bits.
template <int half>
PELNET_INLINE int32x4_t add_product_by_half(int32x4_t sum, int16x4_t a, int32x4_t b) {
#if defined(__aarch64__)
  __asm__("smlal %0.4s, %1.4h, %2.h[%c3]" : "+w"(sum) : "w"(a), "x"(b), "i"(half));
  return sum;
#else
  return vmlal_lane_s16(sum, a, vreinterpret_s16_s32(pair_with<half / 2>(b)), half % 4);
#endif
}

/// It does the same with the last four halves of `a`.
template <int half>
PELNET_INLINE int32x4_t add_high_product_by_half(int32x4_t sum, int16x8_t a, int32x4_t b) {
#if defined(__aarch64__)
  __asm__("smlal2 %0.4s, %1.8h, %2.h[%c3]" : "+w"(sum) : "w"(a), "x"(b), "i"(half));
  return sum;
#else
  return add_product_by_half<half>(sum, vget_high_s16(a), b);
#endif
}

/// Adds the products of the first four halves of `a` and `b` to `low`, and the others to `high`.
PELNET_INLINE void add_products(int32x4_t& low, int32x4_t& high, int32x4_t a, int32x4_t b) {
#if defined(__aarch64__)
  __asm__("smlal %0.4s, %1.4h, %2.4h" : "+w"(low) : "w"(a), "w"(b));
  __asm__("smlal2 %0.4s, %1.8h, %2.8h" : "+w"(high) : "w"(a), "w"(b));
#else
  const int16x8_t x = vreinterpretq_s16_s32(a);
  const int16x8_t y = vreinterpretq_s16_s32(b);
  low = vmlal_s16(low, vget_low_s16(x), vget_low_s16(y));
  high = vmlal_s16(high, vget_high_s16(x), vget_high_s16(y));
#endif
}

/// Returns sum + a * b[lane], where `b` holds the bits of floats. It rounds once on 64-bit Arm, and
/// twice on 32-bit Arm.
template <int lane>
PELNET_INLINE float32x4_t add_product_by_lane(float32x4_t sum, float32x4_t a, int32x4_t b) {
#if defined(__aarch64__)
  __asm__("fmla %0.4s, %1.4s, %2.s[%c3]" : "+w"(sum) : "w"(a), "w"(b), "i"(lane));
  return sum;
#else
  return vmlaq_lane_f32(sum, a, vreinterpret_f32_s32(pair_with<lane>(b)), lane % 2);
#endif
}

/// Returns the sums of neighbouring lanes: first those of `a`, and then those of `b`.
PELNET_INLINE int32x4_t add_pairs(int32x4_t a, int32x4_t b) {
#if defined(__aarch64__)
  return vpaddq_s32(a, b);
#else
  return vcombine_s32(vpadd_s32(vget_low_s32(a), vget_high_s32(a)),
                      vpadd_s32(vget_low_s32(b), vget_high_s32(b)));
#endif
}

PELNET_INLINE int16x8_t add_pairs(int16x8_t a, int16x8_t b) {
#if defined(__aarch64__)
  return vpaddq_s16(a, b);
#else
  return vcombine_s16(vpadd_s16(vget_low_s16(a), vget_high_s16(a)),
                      vpadd_s16(vget_low_s16(b), vget_high_s16(b)));
#endif
}

/// Returns the bytes of `bytes` that `indices` names. An index above 15 gives 0.
PELNET_INLINE uint8x16_t shuffle(uint8x16_t bytes, const std::uint8_t (&indices)[16]) {
#if defined(__aarch64__)
  return vqtbl1q_u8(bytes, vld1q_u8(indices));
#else
  const uint8x8x2_t table{{vget_low_u8(bytes), vget_high_u8(bytes)}};
  return vcombine_u8(vtbl2_u8(table, vld1_u8(indices)), vtbl2_u8(table, vld1_u8(indices + 8)));
#endif
}

/// Returns the first bytes of the four words, then their second bytes, and so on, as 16 halves.
PELNET_INLINE int16x8x2_t split_bytes(uint8x16_t words) {
  constexpr std::uint8_t z = 0xff;  // It gives a zero.
  static constexpr std::uint8_t first_two[16] = {0, z, 4, z, 8, z, 12, z, 1, z, 5, z, 9, z, 13, z};
  static constexpr std::uint8_t last_two[16] = {2, z, 6, z, 10, z, 14, z, 3, z, 7, z, 11, z, 15, z};
  return {{vreinterpretq_s16_u8(shuffle(words, first_two)),
           vreinterpretq_s16_u8(shuffle(words, last_two))}};
}

/// Saturates the halves a0..a3 b0..b3 and c0..c3 d0..d3 to unsigned bytes, and returns the words
/// a0 b0 c0 d0 to a3 b3 c3 d3.
PELNET_INLINE uint8x16_t interleave_as_bytes(int16x8_t ab, int16x8_t cd) {
  static constexpr std::uint8_t transposed[16] = {0, 4, 8,  12, 1, 5, 9,  13,
                                                  2, 6, 10, 14, 3, 7, 11, 15};
  return shuffle(vcombine_u8(vqmovun_s16(ab), vqmovun_s16(cd)), transposed);
}

}  // namespace pelnet::detail::neon

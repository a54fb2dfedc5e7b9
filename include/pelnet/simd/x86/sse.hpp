// These are the tags for 128-bit x86: SSE2, which every x86-64 processor has, and SSE4.1.
// portable.hpp defines what each member means.
#pragma once

#include "pelnet/simd/x86/operations.hpp"

// This defines the members that both tags share. Each tag must supply pairs8().
#define PELNET_SSE_MEMBERS                                                                     \
  using Narrow = Tag;                                                                          \
  using Count = __m128i;                                                                       \
  static constexpr int tile_channels = 4;                                                      \
  static constexpr int tile_vectors = 2;                                                       \
  static constexpr int float_tile_vectors = 2;                                                 \
  static constexpr ByteProduct byte_product = ByteProduct::paired;                             \
  PELNET_INLINE static Count count(int bits) { return _mm_cvtsi32_si128(bits); }               \
  PELNET_INLINE static I shift_right(I a, Count bits) { return _mm_sra_epi32(a, bits); }       \
  PELNET_INLINE static F fma(F a, F b, F c) { return a * b + c; }                              \
  PELNET_INLINE static I dot16(I sum, I a, I b) { return sum + I(_mm_madd_epi16(a, b)); }      \
  PELNET_INLINE static I dot8(I sum, I a, I b) { return _mm_add_epi16(sum, pairs8(a, b)); }    \
  PELNET_INLINE static I widen(I sum, I a) { return dot16(sum, a, I(x86::one_in_each_half)); } \
  PELNET_INLINE static I greater16(I a, I b) { return _mm_cmpgt_epi16(a, b); }                 \
  PELNET_INLINE static Word sum_lanes(I a) {                                                   \
    a = a + I(_mm_shuffle_epi32(a, x86::swapped_pairs));                                       \
    return _mm_cvtsi128_si32(a + I(_mm_shuffle_epi32(a, x86::swapped_lanes)));                 \
  }                                                                                            \
  PELNET_INLINE static void zip(I& a, I& b) {                                                  \
    const I first = _mm_unpacklo_epi32(a, b);                                                  \
    b = _mm_unpackhi_epi32(a, b);                                                              \
    a = first;                                                                                 \
  }                                                                                            \
  PELNET_INLINE static void unzip(I& a, I& b) {                                                \
    const __m128 x = as_float(a);                                                              \
    const __m128 y = as_float(b);                                                              \
    a = as_int(_mm_shuffle_ps(x, y, x86::even_lanes));                                         \
    b = as_int(_mm_shuffle_ps(x, y, x86::odd_lanes));                                          \
  }

PELNET_BEGIN_TARGET(PELNET_TARGET_sse2)
namespace pelnet::detail::sse2 {

/// Returns the low 32 bits of each lane's product. SSE2 multiplies only the even lanes, to 64 bits,
/// so the odd lanes take a second multiplication.
PELNET_INLINE __m128i multiply_words(__m128i a, __m128i b) {
  const __m128i even = _mm_mul_epu32(a, b);
  const __m128i odd = _mm_mul_epu32(_mm_srli_epi64(a, 32), _mm_srli_epi64(b, 32));
  // This moves the low words of both products to lanes 0 and 1. The other lanes are not used.
  constexpr int low_words = x86::shuffle_order(0, 2, 0, 0);
  return _mm_unpacklo_epi32(_mm_shuffle_epi32(even, low_words), _mm_shuffle_epi32(odd, low_words));
}

PELNET_X86_VECTORS(_mm, 128, multiply_words);

struct Tag : Vectors {
  PELNET_SSE_MEMBERS
  using Vectors::max;
  using Vectors::min;
  PELNET_INLINE static I min(I a, I b) { return select(_mm_cmpgt_epi32(a, b), b, a); }
  PELNET_INLINE static I max(I a, I b) { return select(_mm_cmpgt_epi32(a, b), a, b); }
  PELNET_INLINE static I if_negative(I a, I then, I other) { return select(a >> 31, then, other); }

  // SSE2 has no PMADDUBSW, so this extends the even and the odd bytes to 16 bits. The compiler does
  // that once for each operand of a micro-kernel, and not for each product.
  PELNET_INLINE static I pairs8(I a, I b) {
    constexpr Word even_bytes = 0x00ff00ff;
    const I even = _mm_mullo_epi16(a & I(even_bytes), _mm_srai_epi16(_mm_slli_epi16(b, 8), 8));
    const __m128i odd = _mm_mullo_epi16(_mm_srli_epi16(a, 8), _mm_srai_epi16(b, 8));
    return _mm_add_epi16(even, odd);
  }
  // SSE2 has no PMULHRSW. The result is twice the upper half of the 32-bit product, plus bits 15
  // and 14 rounded. PAVGW with zero does that rounding, since it computes (x + 1) >> 1.
  PELNET_INLINE static I multiply16(I a, I b) {
    const I upper = _mm_slli_epi16(_mm_mulhi_epi16(a, b), 1);
    const __m128i next_two_bits = _mm_srli_epi16(_mm_mullo_epi16(a, b), 14);
    return _mm_add_epi16(upper, _mm_avg_epu16(next_two_bits, I(0)));
  }
  PELNET_INLINE static I pack16(I a, I b) {
    return _mm_unpacklo_epi16(_mm_packs_epi32(a, a), _mm_packs_epi32(b, b));
  }
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {
    // The low 64 bits get the bytes a c a c ..., and the high 64 bits get b d b d .... Interleaving
    // them gives a b c d in each word.
    const I bytes = _mm_packus_epi16(pack16(a, c), pack16(b, d));
    return _mm_unpacklo_epi8(bytes, _mm_unpackhi_epi64(bytes, bytes));
  }

 private:
  /// Takes each bit from `then` where `mask` is set, and from `other` elsewhere.
  PELNET_INLINE static I select(I mask, I then, I other) {
    return (mask & then) | I(_mm_andnot_si128(mask, other));
  }
};

}  // namespace pelnet::detail::sse2
PELNET_END_TARGET

PELNET_BEGIN_TARGET(PELNET_TARGET_sse4)
namespace pelnet::detail::sse4 {

PELNET_X86_VECTORS(_mm, 128, _mm_mullo_epi32);

struct Tag : Vectors {
  PELNET_SSE_MEMBERS
  PELNET_X86_SINCE_SSE4(_mm)
  /// Returns the vector of the four words, lowest first.
  PELNET_INLINE static I repeat(int a, int b, int c, int d) { return _mm_setr_epi32(a, b, c, d); }
  PELNET_INLINE static I pairs8(I a, I b) { return _mm_maddubs_epi16(a, b); }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return as_int(_mm_blendv_ps(as_float(other), as_float(then), as_float(a)));
  }
};

}  // namespace pelnet::detail::sse4
PELNET_END_TARGET

#undef PELNET_SSE_MEMBERS

// These are the tags for 256-bit x86: AVX2, and AVX-VNNI on top of it. portable.hpp defines what
// each member means.
#pragma once

#include "pelnet/simd/x86/operations.hpp"

PELNET_BEGIN_TARGET(PELNET_TARGET_avx2)
namespace pelnet::detail::avx2 {

PELNET_X86_VECTORS(_mm256, 256, _mm256_mullo_epi32);

struct Tag : Vectors {
  using Narrow = Tag;
  static constexpr int tile_channels = 4;
  static constexpr int tile_vectors = 2;
  // A fused multiply-add needs no register for the product, which leaves room for a third vector.
  static constexpr int float_tile_vectors = 3;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_X86_SINCE_SSE4(_mm256)
  PELNET_X86_SINCE_AVX2(_mm256, "x")
  /// Puts the four words, lowest first, in each 128-bit block.
  PELNET_INLINE static I repeat(int a, int b, int c, int d) {
    return _mm256_setr_epi32(a, b, c, d, a, b, c, d);
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return as_int(_mm256_blendv_ps(as_float(other), as_float(then), as_float(a)));
  }
  PELNET_INLINE static I greater16(I a, I b) { return _mm256_cmpgt_epi16(a, b); }
  PELNET_INLINE static Word sum_lanes(I a) {
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, x86::swapped_pairs));
    return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, x86::swapped_lanes)));
  }
  PELNET_INLINE static void zip(I& a, I& b) {
    // The unpack instructions work within each 128-bit block, so the blocks are then regrouped.
    constexpr int low_blocks = 0x20;   // It selects the low block of each operand.
    constexpr int high_blocks = 0x31;  // It selects the high block of each operand.
    const __m256i low = _mm256_unpacklo_epi32(a, b);
    const __m256i high = _mm256_unpackhi_epi32(a, b);
    a = _mm256_permute2x128_si256(low, high, low_blocks);
    b = _mm256_permute2x128_si256(low, high, high_blocks);
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    // The shuffles leave 64-bit quarters that come from a, b, a and b, in that order.
    constexpr int swap_middle_quarters = x86::shuffle_order(0, 2, 1, 3);
    const __m256 x = as_float(a);
    const __m256 y = as_float(b);
    const __m256i even = as_int(_mm256_shuffle_ps(x, y, x86::even_lanes));
    const __m256i odd = as_int(_mm256_shuffle_ps(x, y, x86::odd_lanes));
    a = _mm256_permute4x64_epi64(even, swap_middle_quarters);
    b = _mm256_permute4x64_epi64(odd, swap_middle_quarters);
  }
};

}  // namespace pelnet::detail::avx2
PELNET_END_TARGET

#if defined(PELNET_TARGET_avx_vnni)
PELNET_BEGIN_TARGET(PELNET_TARGET_avx_vnni)
namespace pelnet::detail::avx_vnni {

struct Tag : avx2::Tag {
  // Like a fused multiply-add, a VNNI instruction needs no register for the product.
  static constexpr int tile_vectors = float_tile_vectors;

  PELNET_X86_VNNI("%{vex%} ", _mm256_dpwssd_avx_epi32, _mm256_dpbusd_avx_epi32, "x")
};

}  // namespace pelnet::detail::avx_vnni
PELNET_END_TARGET
#endif

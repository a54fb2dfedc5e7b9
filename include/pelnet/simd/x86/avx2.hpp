// Tags for 256-bit x86: AVX2, and AVX-VNNI on top of it.
#pragma once

#include "pelnet/simd/x86/operations.hpp"

PELNET_BEGIN_TARGET(PELNET_TARGET_avx2)
namespace pelnet::detail::avx2 {

PELNET_X86_VECTORS(_mm256, 256, _mm256_mullo_epi32);

struct Tag : Vectors {
  using Narrow = Tag;
  // Fused multiply-adds need no register for the product, which leaves room for a third vector.
  static constexpr int tile_channels = 4, tile_vectors = 2, float_tile_vectors = 3;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_X86_SINCE_SSE4(_mm256)
  PELNET_X86_SINCE_AVX2(_mm256, "x")
  PELNET_INLINE static I repeat(int a, int b, int c, int d) {
    return _mm256_setr_epi32(a, b, c, d, a, b, c, d);
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return as_int(_mm256_blendv_ps(as_float(other), as_float(then), as_float(a)));
  }
  PELNET_INLINE static void zip(I& a, I& b) {
    const __m256i low = _mm256_unpacklo_epi32(a, b), high = _mm256_unpackhi_epi32(a, b);
    a = _mm256_permute2x128_si256(low, high, 0x20);
    b = _mm256_permute2x128_si256(low, high, 0x31);
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    const __m256 x = as_float(a), y = as_float(b);
    const __m256i even = as_int(_mm256_shuffle_ps(x, y, 0x88));
    const __m256i odd = as_int(_mm256_shuffle_ps(x, y, 0xdd));
    a = _mm256_permute4x64_epi64(even, 0xd8);
    b = _mm256_permute4x64_epi64(odd, 0xd8);
  }
};

}  // namespace pelnet::detail::avx2
PELNET_END_TARGET

#if defined(PELNET_TARGET_avx_vnni)
PELNET_BEGIN_TARGET(PELNET_TARGET_avx_vnni)
namespace pelnet::detail::avx_vnni {

struct Tag : avx2::Tag {
  static constexpr int tile_vectors = float_tile_vectors;

  PELNET_X86_VNNI("%{vex%} ", _mm256_dpwssd_avx_epi32, _mm256_dpbusd_avx_epi32, "x")
};

}  // namespace pelnet::detail::avx_vnni
PELNET_END_TARGET
#endif

// Tags for x86; portable.hpp says what each operation computes.
#pragma once

#include <immintrin.h>

#include "pelnet/simd/batches.hpp"

// GCC copies a sum to another register each time an intrinsic reads it as another vector type,
// which costs up to half the speed. Naming the instruction keeps a tile's sums in place.
#if defined(__GNUC__) && !defined(__clang__) && defined(__AVX__)
#if defined(__AVX512BW__) && defined(__AVX512DQ__)
#define PELNET_ANY "v"
#else
#define PELNET_ANY "x"
#endif
#define PELNET_THREE(instruction, use, to, a, b) \
  __asm__(instruction " {%2, %1, %0|%0, %1, %2}" \
          : use PELNET_ANY((to).data)            \
          : PELNET_ANY((a).data), PELNET_ANY((b).data))
#define PELNET_SET(instruction, intrinsic, to, a, b) PELNET_THREE(instruction, "=", to, a, b)
#define PELNET_DOT(instruction, intrinsic, to, a, b) PELNET_THREE(instruction, "+", to, a, b)
#define PELNET_ADD(instruction, intrinsic, to, a) \
  __asm__(instruction " {%1, %0, %0|%0, %0, %1}" : "+" PELNET_ANY((to).data) : PELNET_ANY((a).data))
#else
#define PELNET_SET(instruction, intrinsic, to, a, b) (to) = intrinsic(a, b)
#define PELNET_DOT(instruction, intrinsic, to, a, b) (to) = intrinsic(to, a, b)
#define PELNET_ADD(instruction, intrinsic, to, a) (to) = intrinsic(to, a)
#endif

// One instruction at three widths: P is the intrinsics' prefix, N the register's bits.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define PELNET_X86_OPERATIONS(P, N)                                                         \
  PELNET_INLINE static I load(const void* from) {                                           \
    return P##_loadu_si##N(static_cast<const __m##N##i*>(from));                            \
  }                                                                                         \
  PELNET_INLINE static void store(void* to, I a) {                                          \
    P##_storeu_si##N(static_cast<__m##N##i*>(to), a);                                       \
  }                                                                                         \
  PELNET_INLINE static F as_float(I a) { return P##_castsi##N##_ps(a); }                    \
  PELNET_INLINE static I as_int(F a) { return P##_castps_si##N(a); }                        \
  PELNET_INLINE static I dot16(I sum, I a, I b) {                                           \
    PELNET_ADD("vpaddd", P##_add_epi32, sum, I(P##_madd_epi16(a, b)));                      \
    return sum;                                                                             \
  }                                                                                         \
  PELNET_INLINE static I pairs8(I a, I b) {                                                 \
    I pairs;                                                                                \
    PELNET_SET("vpmaddubsw", P##_maddubs_epi16, pairs, a, b);                               \
    return pairs;                                                                           \
  }                                                                                         \
  PELNET_INLINE static I dot8(I sum, I a, I b) {                                            \
    PELNET_ADD("vpaddw", P##_add_epi16, sum, pairs8(a, b));                                 \
    return sum;                                                                             \
  }                                                                                         \
  PELNET_INLINE static I widen(I sum, I a) {                                                \
    PELNET_SET("vpmaddwd", P##_madd_epi16, a, a, I(0x10001));                               \
    return sum + a;                                                                         \
  }                                                                                         \
  PELNET_INLINE static I add16(I a, I b) { return P##_adds_epi16(a, b); }                   \
  PELNET_INLINE static I subtract16(I a, I b) { return P##_subs_epi16(a, b); }              \
  PELNET_INLINE static I max16(I a, I b) { return P##_max_epi16(a, b); }                    \
  PELNET_INLINE static I multiply16(I a, I b) { return P##_mulhrs_epi16(a, b); }            \
  PELNET_INLINE static I pack16(I a, I b) {                                                 \
    return P##_shuffle_epi8(P##_packs_epi32(a, b),                                          \
                            repeat(0x09080100, 0x0b0a0302, 0x0d0c0504, 0x0f0e0706));        \
  }                                                                                         \
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {                                        \
    return P##_shuffle_epi8(P##_packus_epi16(P##_packs_epi32(a, b), P##_packs_epi32(c, d)), \
                            repeat(0x0c080400, 0x0d090501, 0x0e0a0602, 0x0f0b0703));        \
  }
// NOLINTEND(bugprone-macro-parentheses)

namespace pelnet::detail {
inline namespace PELNET_TAGS {

#define PELNET_BEST_TAG Sse4
struct Sse4 : Batches<xsimd::sse4_1> {
  using Count = __m128i;
  static constexpr Isa isa = Isa::sse4;
  static constexpr int tile_channels = 4, tile_vectors = 2;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static I repeat(int a, int b, int c, int d) { return _mm_setr_epi32(a, b, c, d); }
  PELNET_X86_OPERATIONS(_mm, 128)
  PELNET_INLINE static Count count(int bits) { return _mm_cvtsi32_si128(bits); }
  PELNET_INLINE static I shift_right(I a, Count bits) { return _mm_sra_epi32(a, bits); }
  PELNET_INLINE static F fma(F a, F b, F c) { return a * b + c; }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return as_int(_mm_blendv_ps(as_float(other), as_float(then), as_float(a)));
  }
  PELNET_INLINE static void zip(I& a, I& b) {
    const I first = _mm_unpacklo_epi32(a, b);
    b = _mm_unpackhi_epi32(a, b);
    a = first;
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    const I even = as_int(_mm_shuffle_ps(as_float(a), as_float(b), 0x88));
    b = as_int(_mm_shuffle_ps(as_float(a), as_float(b), 0xdd));
    a = even;
  }
};

#if defined(__AVX2__)
#undef PELNET_BEST_TAG
#define PELNET_BEST_TAG Avx2
struct Avx2 : Batches<xsimd::avx2> {
  using Count = I;
  static constexpr Isa isa = Isa::avx2;
  static constexpr int tile_channels = 4, tile_vectors = 2;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static I repeat(int a, int b, int c, int d) {
    return _mm256_setr_epi32(a, b, c, d, a, b, c, d);
  }
  PELNET_X86_OPERATIONS(_mm256, 256)
  PELNET_INLINE static Count count(int bits) { return I(bits); }
  PELNET_INLINE static I shift_right(I a, Count bits) { return _mm256_srav_epi32(a, bits); }
  PELNET_INLINE static F fma(F a, F b, F c) {
#if defined(__FMA__)
    return _mm256_fmadd_ps(a, b, c);
#else
    return a * b + c;
#endif
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return as_int(_mm256_blendv_ps(as_float(other), as_float(then), as_float(a)));
  }
  PELNET_INLINE static void zip(I& a, I& b) {
    const I low = _mm256_unpacklo_epi32(a, b), high = _mm256_unpackhi_epi32(a, b);
    a = _mm256_permute2x128_si256(low, high, 0x20);
    b = _mm256_permute2x128_si256(low, high, 0x31);
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    const F x = as_float(a), y = as_float(b);
    a = _mm256_permute4x64_epi64(as_int(_mm256_shuffle_ps(x, y, 0x88)), 0xd8);
    b = _mm256_permute4x64_epi64(as_int(_mm256_shuffle_ps(x, y, 0xdd)), 0xd8);
  }
};
#endif

#if defined(__AVX512BW__) && defined(__AVX512DQ__)
#undef PELNET_BEST_TAG
#define PELNET_BEST_TAG Avx512
struct Avx512 : Batches<xsimd::avx512bw> {
  using Count = I;
  static constexpr Isa isa = Isa::avx512;
  static constexpr int tile_channels = 8, tile_vectors = 3;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static I repeat(int a, int b, int c, int d) {
    return _mm512_set4_epi32(d, c, b, a);
  }
  PELNET_X86_OPERATIONS(_mm512, 512)
  PELNET_INLINE static Count count(int bits) { return I(bits); }
  PELNET_INLINE static I shift_right(I a, Count bits) { return _mm512_srav_epi32(a, bits); }
  PELNET_INLINE static F fma(F a, F b, F c) { return _mm512_fmadd_ps(a, b, c); }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return _mm512_mask_blend_epi32(_mm512_movepi32_mask(a), other, then);
  }
  PELNET_INLINE static void zip(I& a, I& b) {
    permute(a, b, _mm512_set_epi32(23, 7, 22, 6, 21, 5, 20, 4, 19, 3, 18, 2, 17, 1, 16, 0), 8);
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    permute(a, b, _mm512_set_epi32(30, 28, 26, 24, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0), 1);
  }

 private:
  PELNET_INLINE static void permute(I& a, I& b, I order, int second) {
    const I first = _mm512_permutex2var_epi32(a, order, b);
    b = _mm512_permutex2var_epi32(a, order + I(second), b);
    a = first;
  }
};

#if defined(__AVX512VNNI__)
#undef PELNET_BEST_TAG
#define PELNET_BEST_TAG Avx512Vnni
struct Avx512Vnni : Avx512 {
  static constexpr Isa isa = Isa::avx512_vnni;
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  PELNET_INLINE static I dot16(I sum, I a, I b) {
    PELNET_DOT("vpdpwssd", _mm512_dpwssd_epi32, sum, a, b);
    return sum;
  }
  PELNET_INLINE static I dot8(I sum, I a, I b) {
    PELNET_DOT("vpdpbusd", _mm512_dpbusd_epi32, sum, a, b);
    return sum;
  }
};
#endif
#endif

}  // namespace PELNET_TAGS
}  // namespace pelnet::detail

#undef PELNET_X86_OPERATIONS
#undef PELNET_ANY
#undef PELNET_THREE
#undef PELNET_SET
#undef PELNET_ADD
#undef PELNET_DOT

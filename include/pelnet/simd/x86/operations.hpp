// What the x86 tags share: one instruction at three widths. In the macros, P is the intrinsics'
// prefix and N the register's bits. xsimd offers only what the command line's flags allow, so the
// vector types are defined here, once under each level's target.
#pragma once

#include "pelnet/simd/base.hpp"
#include "pelnet/simd/targets.hpp"

#if !defined(PELNET_EMULATED)
#include <immintrin.h>
// clang-cl's <immintrin.h> leaves out what the flags do not enable. Each needs those before it.
#if defined(__clang__) && defined(_MSC_VER)
// clang-format off
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#include <avx512fintrin.h>
#include <avx512vlintrin.h>
#include <avx512bwintrin.h>
#include <avx512dqintrin.h>
#include <avx512vnniintrin.h>
#if defined(PELNET_TARGET_avx_vnni)
#include <avxvnniintrin.h>
#endif
// clang-format on
#endif
#endif

// NOLINTBEGIN(bugprone-macro-parentheses)

// GCC copies a sum to another register each time an intrinsic reads it as another vector type,
// which costs up to half the speed. Naming the instruction keeps a tile's sums in place. R is the
// constraint for the level's registers.
#if defined(__GNUC__) && !defined(__clang__) && !defined(PELNET_EMULATED)
#define PELNET_THREE(instruction, use, R, to, a, b) \
  __asm__(instruction " {%2, %1, %0|%0, %1, %2}" : use R(to.data) : R(a.data), R(b.data))
#define PELNET_SET(instruction, intrinsic, R, to, a, b) PELNET_THREE(instruction, "=", R, to, a, b)
#define PELNET_DOT(instruction, intrinsic, R, to, a, b) PELNET_THREE(instruction, "+", R, to, a, b)
#define PELNET_ADD(instruction, intrinsic, R, to, a) \
  __asm__(instruction " {%1, %0, %0|%0, %0, %1}" : "+" R(to.data) : R(a.data))
#else
#define PELNET_SET(instruction, intrinsic, R, to, a, b) to = intrinsic(a, b)
#define PELNET_DOT(instruction, intrinsic, R, to, a, b) to = intrinsic(to, a, b)
#define PELNET_ADD(instruction, intrinsic, R, to, a) to = intrinsic(to, a)
#endif

// The vector types, and a base for the tag with what SSE2 already has.
#define PELNET_X86_VECTORS(P, N, MULTIPLY)                                                    \
  struct Words {                                                                              \
    __m##N##i data;                                                                           \
    Words() = default;                                                                        \
    PELNET_INLINE Words(__m##N##i value) : data(value) {}                                     \
    PELNET_INLINE explicit Words(Word value) : data(P##_set1_epi32(value)) {}                 \
    PELNET_INLINE operator __m##N##i() const { return data; }                                 \
    PELNET_INLINE Words operator+(Words b) const { return P##_add_epi32(data, b); }           \
    PELNET_INLINE Words operator-(Words b) const { return P##_sub_epi32(data, b); }           \
    PELNET_INLINE Words operator*(Words b) const { return MULTIPLY(data, b); }                \
    PELNET_INLINE Words operator&(Words b) const { return P##_and_si##N(data, b); }           \
    PELNET_INLINE Words operator|(Words b) const { return P##_or_si##N(data, b); }            \
    PELNET_INLINE Words operator^(Words b) const { return P##_xor_si##N(data, b); }           \
    PELNET_INLINE Words operator<<(int n) const { return P##_slli_epi32(data, Bits(n)); }     \
    PELNET_INLINE Words operator>>(int n) const { return P##_srai_epi32(data, Bits(n)); }     \
    using Bits = unsigned char; /* intrinsics differ in their count's type; this suits all */ \
  };                                                                                          \
  struct Floats {                                                                             \
    __m##N data;                                                                              \
    Floats() = default;                                                                       \
    PELNET_INLINE Floats(__m##N value) : data(value) {}                                       \
    PELNET_INLINE explicit Floats(float value) : data(P##_set1_ps(value)) {}                  \
    PELNET_INLINE operator __m##N() const { return data; }                                    \
    PELNET_INLINE Floats operator+(Floats b) const { return P##_add_ps(data, b); }            \
    PELNET_INLINE Floats operator-(Floats b) const { return P##_sub_ps(data, b); }            \
    PELNET_INLINE Floats operator*(Floats b) const { return P##_mul_ps(data, b); }            \
  };                                                                                          \
  struct Vectors {                                                                            \
    using I = Words;                                                                          \
    using F = Floats;                                                                         \
    static constexpr int lanes = N / 32;                                                      \
    PELNET_INLINE static I load(const void* from) {                                           \
      return P##_loadu_si##N(static_cast<const __m##N##i*>(from));                            \
    }                                                                                         \
    PELNET_INLINE static void store(void* to, I a) {                                          \
      P##_storeu_si##N(static_cast<__m##N##i*>(to), a);                                       \
    }                                                                                         \
    PELNET_INLINE static F as_float(I a) { return P##_castsi##N##_ps(a); }                    \
    PELNET_INLINE static I as_int(F a) { return P##_castps_si##N(a); }                        \
    PELNET_INLINE static F to_float(I a) { return P##_cvtepi32_ps(a); }                       \
    PELNET_INLINE static I truncate(F a) { return P##_cvttps_epi32(a); }                      \
    PELNET_INLINE static F divide(F a, F b) { return P##_div_ps(a, b); }                      \
    PELNET_INLINE static F sqrt(F a) { return P##_sqrt_ps(a); }                               \
    PELNET_INLINE static F min(F a, F b) { return P##_min_ps(a, b); }                         \
    PELNET_INLINE static F max(F a, F b) { return P##_max_ps(a, b); }                         \
    PELNET_INLINE static I add16(I a, I b) { return P##_adds_epi16(a, b); }                   \
    PELNET_INLINE static I subtract16(I a, I b) { return P##_subs_epi16(a, b); }              \
    PELNET_INLINE static I max16(I a, I b) { return P##_max_epi16(a, b); }                    \
    PELNET_INLINE static I min16(I a, I b) { return P##_min_epi16(a, b); }                    \
  }

// Members for a tag from SSE4.1 on. It supplies repeat(), which fills each 128 bits alike.
#define PELNET_X86_SINCE_SSE4(P)                                                            \
  using Vectors::max;                                                                       \
  using Vectors::min;                                                                       \
  PELNET_INLINE static I min(I a, I b) { return P##_min_epi32(a, b); }                      \
  PELNET_INLINE static I max(I a, I b) { return P##_max_epi32(a, b); }                      \
  PELNET_INLINE static I multiply16(I a, I b) { return P##_mulhrs_epi16(a, b); }            \
  PELNET_INLINE static I pack16(I a, I b) {                                                 \
    return P##_shuffle_epi8(P##_packs_epi32(a, b),                                          \
                            repeat(0x09080100, 0x0b0a0302, 0x0d0c0504, 0x0f0e0706));        \
  }                                                                                         \
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {                                        \
    return P##_shuffle_epi8(P##_packus_epi16(P##_packs_epi32(a, b), P##_packs_epi32(c, d)), \
                            repeat(0x0c080400, 0x0d090501, 0x0e0a0602, 0x0f0b0703));        \
  }

// Members for a tag from AVX2 on.
#define PELNET_X86_SINCE_AVX2(P, R)                                                       \
  using Count = I;                                                                        \
  PELNET_INLINE static Count count(int bits) { return I(bits); }                          \
  PELNET_INLINE static I shift_right(I a, Count bits) { return P##_srav_epi32(a, bits); } \
  PELNET_INLINE static F fma(F a, F b, F c) { return P##_fmadd_ps(a, b, c); }             \
  PELNET_INLINE static I dot16(I sum, I a, I b) {                                         \
    PELNET_SET("vpmaddwd", P##_madd_epi16, R, a, a, b);                                   \
    PELNET_ADD("vpaddd", P##_add_epi32, R, sum, a);                                       \
    return sum;                                                                           \
  }                                                                                       \
  PELNET_INLINE static I widen(I sum, I a) {                                              \
    PELNET_SET("vpmaddwd", P##_madd_epi16, R, a, a, I(0x10001));                          \
    return sum + a;                                                                       \
  }                                                                                       \
  PELNET_INLINE static I pairs8(I a, I b) {                                               \
    PELNET_SET("vpmaddubsw", P##_maddubs_epi16, R, a, a, b);                              \
    return a;                                                                             \
  }                                                                                       \
  PELNET_INLINE static I dot8(I sum, I a, I b) {                                          \
    const I pairs = pairs8(a, b);                                                         \
    PELNET_ADD("vpaddw", P##_add_epi16, R, sum, pairs);                                   \
    return sum;                                                                           \
  }

// Members for a tag with VNNI. VEX is the mark that picks AVX-VNNI's encoding, or nothing.
#define PELNET_X86_VNNI(VEX, DOT16, DOT8, R)                       \
  static constexpr ByteProduct byte_product = ByteProduct::direct; \
  PELNET_INLINE static I dot16(I sum, I a, I b) {                  \
    PELNET_DOT(VEX "vpdpwssd", DOT16, R, sum, a, b);               \
    return sum;                                                    \
  }                                                                \
  PELNET_INLINE static I dot8(I sum, I a, I b) {                   \
    PELNET_DOT(VEX "vpdpbusd", DOT8, R, sum, a, b);                \
    return sum;                                                    \
  }

// NOLINTEND(bugprone-macro-parentheses)

// These macros define the members that the x86 tags share, since most instructions exist at 128,
// 256 and 512 bits. xsimd offers only what the command line's flags allow, so the vector types are
// defined here too, once under the target of each ISA level.
//
// P   is the prefix of the intrinsics: _mm, _mm256 or _mm512.
// N   is the width of a register in bits.
// R   is the assembly constraint for the vector registers: "x" for 16 of them, or "v" for all 32.
#pragma once

#include "pelnet/simd/base.hpp"
#include "pelnet/simd/targets.hpp"

#if !defined(PELNET_EMULATED)
#include <immintrin.h>
// clang-cl's <immintrin.h> leaves out what the flags do not enable. Each of these headers needs the
// ones before it.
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

namespace pelnet::detail::x86 {

/// Returns the immediate of a shuffle of four elements. The arguments are the indices of the
/// source elements, for the lowest element of the result first.
constexpr int shuffle_order(int first, int second, int third, int fourth) {
  return first | (second << 2) | (third << 4) | (fourth << 6);
}

// With these, SHUFPS takes two lanes of its first operand and then the same two of its second.
inline constexpr int even_lanes = shuffle_order(0, 2, 0, 2);
inline constexpr int odd_lanes = shuffle_order(1, 3, 1, 3);

// With these, PSHUFD swaps the two pairs of lanes, or the two lanes of each pair.
inline constexpr int swapped_pairs = shuffle_order(2, 3, 0, 1);
inline constexpr int swapped_lanes = shuffle_order(1, 0, 3, 2);

/// PMADDWD by this word adds the two halves of each lane.
inline constexpr Word one_in_each_half = 0x00010001;

// The pack instructions put their operands one after another in each 128-bit block. These are the
// byte indices with which PSHUFB then gathers word i of the result from lane i of each operand.
/// It turns the halves a0 a1 a2 a3 b0 b1 b2 b3 into a0 b0 a1 b1 a2 b2 a3 b3.
inline constexpr Word pack16_order[4] = {0x09080100, 0x0b0a0302, 0x0d0c0504, 0x0f0e0706};
/// It turns the bytes a0 a1 a2 a3 b0 ... d3 into a0 b0 c0 d0 a1 ... d3.
inline constexpr Word pack8_order[4] = {0x0c080400, 0x0d090501, 0x0e0a0602, 0x0f0b0703};

}  // namespace pelnet::detail::x86

// NOLINTBEGIN(bugprone-macro-parentheses)

// GCC copies an accumulator to another register each time an intrinsic reads it as another vector
// type, which costs up to half the speed. Assembly keeps a micro-kernel's accumulators in place. So
// these macros use `instruction` with GCC, and `intrinsic` with other compilers.
//
//     PELNET_SET   to = operation(a, b)
//     PELNET_DOT   to = operation(to, a, b)
//     PELNET_ADD   to = operation(to, a)
//
// In PELNET_THREE, `use` is "=" if the instruction only writes `to`, and "+" if it also reads it.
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

// This defines the vector types Words and Floats, and Vectors, a base for the tag with the
// operations that SSE2 already has. MULTIPLY returns the low 32 bits of each lane's product.
#define PELNET_X86_VECTORS(P, N, MULTIPLY)                                                \
  struct Words {                                                                          \
    __m##N##i data;                                                                       \
    Words() = default;                                                                    \
    PELNET_INLINE Words(__m##N##i value) : data(value) {}                                 \
    PELNET_INLINE explicit Words(Word value) : data(P##_set1_epi32(value)) {}             \
    PELNET_INLINE operator __m##N##i() const { return data; }                             \
    PELNET_INLINE Words operator+(Words b) const { return P##_add_epi32(data, b); }       \
    PELNET_INLINE Words operator-(Words b) const { return P##_sub_epi32(data, b); }       \
    PELNET_INLINE Words operator*(Words b) const { return MULTIPLY(data, b); }            \
    PELNET_INLINE Words operator&(Words b) const { return P##_and_si##N(data, b); }       \
    PELNET_INLINE Words operator|(Words b) const { return P##_or_si##N(data, b); }        \
    PELNET_INLINE Words operator^(Words b) const { return P##_xor_si##N(data, b); }       \
    PELNET_INLINE Words operator<<(int n) const { return P##_slli_epi32(data, Bits(n)); } \
    PELNET_INLINE Words operator>>(int n) const { return P##_srai_epi32(data, Bits(n)); } \
    using Bits = unsigned char; /* It converts to the count of every shift intrinsic. */  \
  };                                                                                      \
  struct Floats {                                                                         \
    __m##N data;                                                                          \
    Floats() = default;                                                                   \
    PELNET_INLINE Floats(__m##N value) : data(value) {}                                   \
    PELNET_INLINE explicit Floats(float value) : data(P##_set1_ps(value)) {}              \
    PELNET_INLINE operator __m##N() const { return data; }                                \
    PELNET_INLINE Floats operator+(Floats b) const { return P##_add_ps(data, b); }        \
    PELNET_INLINE Floats operator-(Floats b) const { return P##_sub_ps(data, b); }        \
    PELNET_INLINE Floats operator*(Floats b) const { return P##_mul_ps(data, b); }        \
  };                                                                                      \
  struct Vectors {                                                                        \
    using I = Words;                                                                      \
    using F = Floats;                                                                     \
    static constexpr int lanes = N / 32;                                                  \
    PELNET_INLINE static I load(const void* from) {                                       \
      return P##_loadu_si##N(static_cast<const __m##N##i*>(from));                        \
    }                                                                                     \
    PELNET_INLINE static void store(void* to, I a) {                                      \
      P##_storeu_si##N(static_cast<__m##N##i*>(to), a);                                   \
    }                                                                                     \
    PELNET_INLINE static F as_float(I a) { return P##_castsi##N##_ps(a); }                \
    PELNET_INLINE static I as_int(F a) { return P##_castps_si##N(a); }                    \
    PELNET_INLINE static F to_float(I a) { return P##_cvtepi32_ps(a); }                   \
    PELNET_INLINE static I truncate(F a) { return P##_cvttps_epi32(a); }                  \
    PELNET_INLINE static F divide(F a, F b) { return P##_div_ps(a, b); }                  \
    PELNET_INLINE static F sqrt(F a) { return P##_sqrt_ps(a); }                           \
    PELNET_INLINE static F min(F a, F b) { return P##_min_ps(a, b); }                     \
    PELNET_INLINE static F max(F a, F b) { return P##_max_ps(a, b); }                     \
    PELNET_INLINE static I add16(I a, I b) { return P##_adds_epi16(a, b); }               \
    PELNET_INLINE static I subtract16(I a, I b) { return P##_subs_epi16(a, b); }          \
    PELNET_INLINE static I max16(I a, I b) { return P##_max_epi16(a, b); }                \
    PELNET_INLINE static I min16(I a, I b) { return P##_min_epi16(a, b); }                \
  }

// This defines the members that SSE4.1 and later ISA levels share. The tag must supply repeat(),
// which puts the same four words in each 128-bit block.
#define PELNET_X86_SINCE_SSE4(P)                                                              \
  using Vectors::max;                                                                         \
  using Vectors::min;                                                                         \
  PELNET_INLINE static I min(I a, I b) { return P##_min_epi32(a, b); }                        \
  PELNET_INLINE static I max(I a, I b) { return P##_max_epi32(a, b); }                        \
  PELNET_INLINE static I multiply16(I a, I b) { return P##_mulhrs_epi16(a, b); }              \
  PELNET_INLINE static I pack16(I a, I b) {                                                   \
    using x86::pack16_order;                                                                  \
    return P##_shuffle_epi8(P##_packs_epi32(a, b), repeat(pack16_order[0], pack16_order[1],   \
                                                          pack16_order[2], pack16_order[3])); \
  }                                                                                           \
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {                                          \
    using x86::pack8_order;                                                                   \
    return P##_shuffle_epi8(                                                                  \
        P##_packus_epi16(P##_packs_epi32(a, b), P##_packs_epi32(c, d)),                       \
        repeat(pack8_order[0], pack8_order[1], pack8_order[2], pack8_order[3]));              \
  }

// This defines the members that AVX2 and later ISA levels share.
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
    PELNET_SET("vpmaddwd", P##_madd_epi16, R, a, a, I(x86::one_in_each_half));            \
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

// This defines the members that VNNI replaces. DOT16 and DOT8 are its two intrinsics. VEX is the
// assembler prefix that selects AVX-VNNI's encoding, or an empty string for AVX-512.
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

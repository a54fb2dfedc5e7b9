// These are the widening products of the xsimd tag. xsimd has none, so this is the only part of the
// level that uses intrinsics. An architecture that is not named here gets them from xsimd's plain
// multiplications. ../portable.hpp defines what each operation computes.
#pragma once

#include "pelnet/simd/xsimd/library.hpp"

#if defined(__wasm_simd128__)
#include <wasm_simd128.h>
#endif

namespace pelnet::detail::xsimd {

/// These work on any architecture. In a micro-kernel the compiler splits each operand once, and
/// not for each product.
struct PlainWidening {
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static Words dot16(Words sum, Words a, Words b) {
    return sum + low(a) * low(b) + high(a) * high(b);
  }
  PELNET_INLINE static Words pairs8(Words a, Words b) {
    return bits_as<Words>(even_samples(a) * even_weights(b) + odd_samples(a) * odd_weights(b));
  }
  PELNET_INLINE static Words dot8(Words sum, Words a, Words b) {
    const Halves with_even = bits_as<Halves>(sum) + even_samples(a) * even_weights(b);
    return bits_as<Words>(with_even + odd_samples(a) * odd_weights(b));
  }
  PELNET_INLINE static Words multiply16(Words a, Words b) {
    const Words half(1 << 14);
    const Words low_product = (low(a) * low(b) + half) >> 15;
    const Words high_product = (high(a) * high(b) + half) >> 15;
    return (low_product & Words(0xffff)) | (high_product << 16);
  }

  // These extend the sign of one half of each word.
  PELNET_INLINE static Words low(Words a) { return (a << 16) >> 16; }
  PELNET_INLINE static Words high(Words a) { return a >> 16; }
  // These extend one byte of each half. Samples are unsigned, and weights are signed.
  PELNET_INLINE static Halves even_samples(Words a) { return bits_as<Halves>(a) & Halves(0xff); }
  PELNET_INLINE static Halves odd_samples(Words a) {
    return bits_as<Halves>(bits_as<UnsignedHalves>(a) >> 8);
  }
  PELNET_INLINE static Halves even_weights(Words b) { return (bits_as<Halves>(b) << 8) >> 8; }
  PELNET_INLINE static Halves odd_weights(Words b) { return bits_as<Halves>(b) >> 8; }
};

#if defined(__wasm_simd128__) || XSIMD_WITH_SSE2

/// WebAssembly and x86 have one instruction for dot16(), and dot8() takes two of those.
struct Widening : PlainWidening {
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  PELNET_INLINE static Words dot16(Words sum, Words a, Words b) {
    return sum + pairs16(bits_as<Halves>(a), bits_as<Halves>(b));
  }
  PELNET_INLINE static Words dot8(Words sum, Words a, Words b) {
    const Words with_even = sum + pairs16(even_samples(a), even_weights(b));
    return with_even + pairs16(odd_samples(a), odd_weights(b));
  }
#if defined(__wasm_simd128__)
  PELNET_INLINE static Words multiply16(Words a, Words b) {
    return bits_as<Words>(wasm_i16x8_q15mulr_sat(bits_as<v128_t>(a), bits_as<v128_t>(b)));
  }
#endif

 private:
  /// Returns the sum of the two 16-bit products in each lane.
  PELNET_INLINE static Words pairs16(Halves a, Halves b) {
#if defined(__wasm_simd128__)
    return bits_as<Words>(wasm_i32x4_dot_i16x8(bits_as<v128_t>(a), bits_as<v128_t>(b)));
#elif XSIMD_WITH_AVX2
    return _mm256_madd_epi16(a, b);
#else
    return _mm_madd_epi16(a, b);
#endif
  }
};

#elif defined(__VSX__)

/// POWER has one instruction for each of these.
struct Widening : PlainWidening {
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  PELNET_INLINE static Words dot16(Words sum, Words a, Words b) {
    return vec_msum(bits_as<Halves>(a).data, bits_as<Halves>(b).data, sum.data);
  }
  PELNET_INLINE static Words dot8(Words sum, Words a, Words b) {
    return vec_msum(bits_as<__vector signed char>(b), bits_as<Bytes>(a).data, sum.data);
  }
  PELNET_INLINE static Words multiply16(Words a, Words b) {
    const Halves zero(0);
    return bits_as<Words>(vec_mradds(bits_as<Halves>(a).data, bits_as<Halves>(b).data, zero.data));
  }
};

#else
using Widening = PlainWidening;
#endif

}  // namespace pelnet::detail::xsimd

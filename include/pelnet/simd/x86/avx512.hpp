// These are the tags for 512-bit x86: AVX-512, without and with VNNI. portable.hpp defines what
// each member means.
#pragma once

#include "pelnet/simd/x86/avx2.hpp"

// GCC 12 warns of the operand that its own intrinsics leave undefined on purpose.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

PELNET_BEGIN_TARGET(PELNET_TARGET_avx512)
namespace pelnet::detail::avx512 {

PELNET_X86_VECTORS(_mm512, 512, _mm512_mullo_epi32);

struct Tag : Vectors {
  using Narrow = avx2::Tag;
  // The micro-kernel's accumulators take 24 of the 32 vector registers.
  static constexpr int tile_channels = 8;
  static constexpr int tile_vectors = 3;
  static constexpr int float_tile_vectors = 3;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_X86_SINCE_SSE4(_mm512)
  PELNET_X86_SINCE_AVX2(_mm512, "v")
  /// Puts the four words, lowest first, in each 128-bit block.
  PELNET_INLINE static I repeat(int a, int b, int c, int d) {
    return _mm512_set4_epi32(d, c, b, a);
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return _mm512_mask_blend_epi32(_mm512_movepi32_mask(a), other, then);
  }
  // A comparison would give a mask register. This spreads the sign of the difference instead.
  PELNET_INLINE static I greater16(I a, I b) { return _mm512_srai_epi16(subtract16(b, a), 15); }
  PELNET_INLINE static Word sum_lanes(I a) {
    const Narrow::I low = _mm512_castsi512_si256(a);
    const Narrow::I high = _mm512_extracti64x4_epi64(a, 1);
    return Narrow::sum_lanes(low + high);
  }
  PELNET_INLINE static void zip(I& a, I& b) {
    // _mm512_set_epi32 lists the highest lane first.
    const I low_lanes_in_turn =
        _mm512_set_epi32(23, 7, 22, 6, 21, 5, 20, 4, 19, 3, 18, 2, 17, 1, 16, 0);
    constexpr int to_high_lanes = lanes / 2;
    permute(a, b, low_lanes_in_turn, to_high_lanes);
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    const I even_lanes =
        _mm512_set_epi32(30, 28, 26, 24, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0);
    constexpr int to_odd_lanes = 1;
    permute(a, b, even_lanes, to_odd_lanes);
  }

 private:
  /// The lanes of `a` have the indices 0 to 15, and those of `b` 16 to 31. The new `a` takes the
  /// lanes that `order` lists, and the new `b` those whose indices are greater by `offset`.
  PELNET_INLINE static void permute(I& a, I& b, I order, int offset) {
    const I first = _mm512_permutex2var_epi32(a, order, b);
    b = _mm512_permutex2var_epi32(a, order + I(offset), b);
    a = first;
  }
};

}  // namespace pelnet::detail::avx512
PELNET_END_TARGET

PELNET_BEGIN_TARGET(PELNET_TARGET_avx512_vnni)
namespace pelnet::detail::avx512_vnni {

struct Tag : avx512::Tag {
  PELNET_X86_VNNI("", _mm512_dpwssd_epi32, _mm512_dpbusd_epi32, "v")
};

}  // namespace pelnet::detail::avx512_vnni
PELNET_END_TARGET

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

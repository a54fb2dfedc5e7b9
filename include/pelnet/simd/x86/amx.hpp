// The tag for Intel AMX: AVX-512 VNNI, and eight tile registers for products of bytes.
#pragma once

#include <cstddef>

#include "pelnet/simd/x86/avx512.hpp"

namespace pelnet::detail::amx {

/// As LDTILECFG reads it.
struct alignas(64) TileShapes {
  std::uint8_t palette, start_row, reserved[14];
  std::uint16_t row_bytes[16];
  std::uint8_t rows[16];
};

#if defined(PELNET_EMULATED)
using TileUnit = EmulatedTileUnit<TileShapes>;
#else
/// Assembly, since GCC 12's intrinsics do not tell the compiler which memory they touch. Strides
/// are in bytes.
struct TileUnit {
  PELNET_INLINE static void configure(const TileShapes& shapes) {
    __asm__ volatile("ldtilecfg {(%0)|[%0]}" : : "r"(&shapes) : "memory");
  }
  PELNET_INLINE static void release() { __asm__ volatile("tilerelease"); }

  template <int tile>
  PELNET_INLINE static void load(const void* from, std::ptrdiff_t stride) {
    __asm__ volatile("tileloadd {(%0,%1,1), %%tmm%c2|tmm%c2, [%0+%1*1]}"
                     :
                     : "r"(from), "r"(stride), "i"(tile)
                     : "memory");
  }
  template <int tile>
  PELNET_INLINE static void store(void* to, std::ptrdiff_t stride) {
    __asm__ volatile("tilestored {%%tmm%c2, (%0,%1,1)|[%0+%1*1], tmm%c2}"
                     :
                     : "r"(to), "r"(stride), "i"(tile)
                     : "memory");
  }
  template <int tile>
  PELNET_INLINE static void zero() {
    __asm__ volatile("tilezero {%%tmm%c0|tmm%c0}" : : "i"(tile));
  }
  /// sums[m][n] += the products of the signed bytes of weights[m][k] and the unsigned ones of
  /// samples[k][n], over all words k.
  template <int sums, int weights, int samples>
  PELNET_INLINE static void dot8() {
    __asm__ volatile("tdpbsud {%%tmm%c2, %%tmm%c1, %%tmm%c0|tmm%c0, tmm%c1, tmm%c2}"
                     :
                     : "i"(sums), "i"(weights), "i"(samples));
  }
};
#endif

using Tag = avx512_vnni::Tag;

}  // namespace pelnet::detail::amx

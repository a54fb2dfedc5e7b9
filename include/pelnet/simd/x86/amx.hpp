// The ISA level for Intel AMX uses the tag of AVX-512 VNNI. It adds TileUnit, whose eight tile
// registers multiply matrices of bytes.
#pragma once

#include <cstddef>

#include "pelnet/simd/x86/avx512.hpp"

namespace pelnet::detail::amx {

/// This is the configuration of the tile registers, in the 64-byte layout that LDTILECFG reads. The
/// arrays have an entry for each tile register, and unused entries must be zero.
struct alignas(64) TileShapes {
  std::uint8_t palette;    ///< Palette 1 has eight tile registers of up to 16 rows of 64 bytes.
  std::uint8_t start_row;  ///< An interrupted load or store resumes at this row. It starts as 0.
  std::uint8_t reserved[14];
  std::uint16_t row_bytes[16];
  std::uint8_t rows[16];
};

#if defined(PELNET_EMULATED)
using TileUnit = EmulatedTileUnit<TileShapes>;
#else
/// This wraps the AMX instructions. It uses assembly, since GCC 12's intrinsics do not tell the
/// compiler which memory they touch. Each template argument is the number of a tile register, and
/// each instruction is spelled as {AT&T syntax|Intel syntax}.
struct TileUnit {
  /// Sets the shapes of this thread's tile registers, and clears them.
  PELNET_INLINE static void configure(const TileShapes& shapes) {
    __asm__ volatile("ldtilecfg {(%0)|[%0]}" : : "r"(&shapes) : "memory");
  }
  /// Returns the tile registers to their initial, unconfigured state.
  PELNET_INLINE static void release() { __asm__ volatile("tilerelease"); }

  /// Fills a tile register from rows that are `stride` bytes apart.
  template <int tile>
  PELNET_INLINE static void load(const void* from, std::ptrdiff_t stride) {
    __asm__ volatile("tileloadd {(%0,%1,1), %%tmm%c2|tmm%c2, [%0+%1*1]}"
                     :
                     : "r"(from), "r"(stride), "i"(tile)
                     : "memory");
  }
  /// Writes a tile register to rows that are `stride` bytes apart.
  template <int tile>
  PELNET_INLINE static void store(void* to, std::ptrdiff_t stride) {
    __asm__ volatile("tilestored {%%tmm%c2, (%0,%1,1)|[%0+%1*1], tmm%c2}"
                     :
                     : "r"(to), "r"(stride), "i"(tile)
                     : "memory");
  }
  /// Clears a tile register.
  template <int tile>
  PELNET_INLINE static void zero() {
    __asm__ volatile("tilezero {%%tmm%c0|tmm%c0}" : : "i"(tile));
  }
  /// For every word k, this multiplies the four signed bytes of weights[m][k] by the four unsigned
  /// bytes of samples[k][n], and adds the products to the accumulator sums[m][n].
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

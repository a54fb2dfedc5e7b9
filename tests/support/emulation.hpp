// This header replaces the x86 instructions with plain code, so that the kernels of every x86 ISA
// level run on any machine. The preset `emulated` includes it before src/kernels.cpp. SIMDe
// supplies all but the few instructions below.
#pragma once

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>

// AVX-VNNI computes the same as the 256-bit forms of AVX-512 VNNI.
#define _mm256_dpbusd_avx_epi32 simde_mm256_dpbusd_epi32
#define _mm256_dpwssd_avx_epi32 simde_mm256_dpwssd_epi32

// Debian 12's SIMDe lacks some 512-bit intrinsics, and names others wrongly. The missing ones are
// computed here as two halves of 256 bits.
namespace test {

/// Applies `op` to the low 256 bits of the operands, then to their high 256 bits, and joins the
/// results.
template <class To, class Op, class... From>
To in_halves(const Op& op, const From&... from) {
  const auto half = [](const auto& whole, int index) {
    simde__m256i part;
    std::memcpy(&part, reinterpret_cast<const char*>(&whole) + 32 * index, sizeof part);
    return part;
  };
  const simde__m256i halves[2] = {op(half(from, 0)...), op(half(from, 1)...)};
  To result;
  std::memcpy(&result, halves, sizeof result);
  return result;
}

inline simde__m512 to_float(simde__m512i a) {
  return in_halves<simde__m512>(
      [](simde__m256i x) { return _mm256_castps_si256(_mm256_cvtepi32_ps(x)); }, a);
}
inline simde__m512i truncate(simde__m512 a) {
  return in_halves<simde__m512i>(
      [](simde__m256i x) { return _mm256_cvttps_epi32(_mm256_castsi256_ps(x)); }, a);
}
inline simde__m512i shift_right(simde__m512i a, simde__m512i bits) {
  return in_halves<simde__m512i>(
      [](simde__m256i x, simde__m256i n) { return _mm256_srav_epi32(x, n); }, a, bits);
}

}  // namespace test

#undef _mm512_madd_epi16
#undef _mm512_cvtepi32_ps
#undef _mm512_cvttps_epi32
#undef _mm512_srav_epi32
#undef _mm512_srai_epi32
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#define _mm512_cvtepi32_ps test::to_float
#define _mm512_cvttps_epi32 test::truncate
#define _mm512_srav_epi32 test::shift_right
#define _mm512_srai_epi32(a, bits) test::shift_right(a, simde_mm512_set1_epi32(bits))

namespace pelnet::detail::amx {

/// This stands in for TileUnit of simd/x86/amx.hpp, and follows Intel's Software Developer's
/// Manual. It aborts where the processor would fault.
template <class Shapes>
class EmulatedTileUnit {
 public:
  static void configure(const Shapes& shapes) {
    static_assert(sizeof shapes == 64);
    require(shapes.palette == 1 && shapes.start_row == 0);
    for (const int byte : shapes.reserved) require(byte == 0);
    for (int t = 0; t < 16; ++t) {
      const int row_limit = t < tile_count ? most_rows : 0;
      require(shapes.rows[t] <= row_limit);
      require(shapes.row_bytes[t] <= most_bytes);
      // An unused tile register has neither rows nor bytes.
      require((shapes.rows[t] == 0) == (shapes.row_bytes[t] == 0));
      if (t < tile_count) tiles[t] = {shapes.rows[t], shapes.row_bytes[t], {}};
    }
  }
  static void release() {
    for (Tile& tile : tiles) tile.rows = 0;
  }

  template <int index>
  static void load(const void* from, std::ptrdiff_t stride) {
    Tile& tile = configured(index);
    for (int r = 0; r < tile.rows; ++r)
      std::memcpy(tile.bytes[r], static_cast<const char*>(from) + r * stride, tile.row_bytes);
  }
  template <int index>
  static void store(void* to, std::ptrdiff_t stride) {
    const Tile& tile = configured(index);
    for (int r = 0; r < tile.rows; ++r)
      std::memcpy(static_cast<char*>(to) + r * stride, tile.bytes[r], tile.row_bytes);
  }
  template <int index>
  static void zero() {
    std::memset(configured(index).bytes, 0, sizeof(Tile::bytes));
  }

  /// Emulates TDPBSUD, which adds the product of signed `a` and unsigned `b` to `c`.
  template <int sums, int weights, int samples>
  static void dot8() {
    static_assert(sums != weights && sums != samples && weights != samples);
    Tile& c = configured(sums);
    const Tile& a = configured(weights);
    const Tile& b = configured(samples);
    require(c.rows == a.rows);
    require(c.row_bytes == b.row_bytes);
    // Each word in a row of `a` is multiplied by one row of `b`.
    require(static_cast<int>(a.row_bytes) == 4 * b.rows);
    for (int m = 0; m < c.rows; ++m) {
      for (std::size_t n = 0; n < c.row_bytes; n += 4) {
        std::uint32_t sum = 0;
        std::memcpy(&sum, c.bytes[m] + n, sizeof sum);
        for (std::size_t k = 0; k < a.row_bytes; ++k) {
          const auto weight = static_cast<std::int8_t>(a.bytes[m][k]);
          const std::uint8_t sample = b.bytes[k / 4][n + k % 4];
          sum += static_cast<std::uint32_t>(weight * sample);
        }
        std::memcpy(c.bytes[m] + n, &sum, sizeof sum);
      }
    }
  }

 private:
  // These are the limits of palette 1.
  static constexpr int tile_count = 8;
  static constexpr int most_rows = 16;
  static constexpr int most_bytes = 64;

  struct Tile {
    int rows;
    std::size_t row_bytes;
    std::uint8_t bytes[most_rows][most_bytes];
  };

  static void require(bool holds) {
    if (!holds) std::abort();
  }
  /// Returns a tile register, which must be configured with rows of whole words.
  static Tile& configured(int index) {
    require(tiles[index].rows > 0 && tiles[index].row_bytes % 4 == 0);
    return tiles[index];
  }

  static inline thread_local Tile tiles[tile_count] = {};
};

}  // namespace pelnet::detail::amx

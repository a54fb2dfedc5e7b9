// The table of instruction-set levels. Isa, its names, dispatch, the CMake targets, the command's
// --isa and the tests all follow from it; CONTRIBUTING.md says how to add a row.
#pragma once

// A row is X(name, number, whether this processor can run it), and of those that can run, the last
// is the best. Numbers are part of the C interface and never change. The last column is compiled
// only in simd/cpu.hpp, with its helpers.
// clang-format off
#define PELNET_EACH_LEVEL(X) \
  X(portable, 1, true) \
  X(xsimd, 12, true) \
  X(sse2, 8, cpu.has(x86::sse2)) \
  X(sse4, 2, cpu.has(x86::ssse3, x86::sse4_1)) \
  X(avx2, 3, cpu.has(x86::ymm, x86::avx, x86::avx2, x86::fma)) \
  X(avx_vnni, 9, runs(Isa::avx2, cpu) && cpu.has(x86::avx_vnni)) \
  X(avx512, 4, runs(Isa::avx2, cpu) && cpu.has(x86::zmm, x86::avx512f, x86::avx512bw, x86::avx512dq, x86::avx512vl)) \
  X(avx512_vnni, 5, runs(Isa::avx512, cpu) && cpu.has(x86::avx512_vnni)) \
  X(amx, 10, runs(Isa::avx512_vnni, cpu) && cpu.has(x86::tmm, x86::amx_tile, x86::amx_int8)) \
  X(neon, 6, arm::has_neon()) \
  X(neon_dot, 7, arm::has_dot_product()) \
  X(neon_i8mm, 11, arm::has_dot_product() && arm::has_byte_matrices())
// clang-format on

namespace pelnet {

#define PELNET_LEVEL_ENUMERATOR(name, number, test) name = (number),
enum class Isa { automatic = 0, PELNET_EACH_LEVEL(PELNET_LEVEL_ENUMERATOR) };
#undef PELNET_LEVEL_ENUMERATOR

namespace detail {

#define PELNET_LEVEL_VALUE(name, number, test) Isa::name,
inline constexpr Isa all_isas[] = {PELNET_EACH_LEVEL(PELNET_LEVEL_VALUE)};
#undef PELNET_LEVEL_VALUE

}  // namespace detail

/// Returns the name that the command's --isa takes.
inline const char* name(Isa isa) {
#define PELNET_LEVEL_NAME(level, number, test) \
  if (isa == Isa::level) return #level;
  PELNET_EACH_LEVEL(PELNET_LEVEL_NAME)
#undef PELNET_LEVEL_NAME
  return isa == Isa::automatic ? "auto" : "unknown";
}

}  // namespace pelnet

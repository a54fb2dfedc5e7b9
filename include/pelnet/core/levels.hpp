// The table of instruction-set levels. Isa, its names, dispatch, the CMake targets, the command's
// --isa and the tests all follow from it; CONTRIBUTING.md says how to add a row.
#pragma once

// A row is X(name, number, build, whether this processor can run it), and of those that can run,
// the last is the best.
// - Numbers are part of the C interface and never change.
// - `build` is "FAMILY: FLAGS" for each family of processors that has the level, joined by "|".
//   cmake/Levels.cmake reads it, so it stays on the row's first line.
// - The last column is compiled only where the level is built, with the helpers of src/cpu.hpp.
// clang-format off
#define PELNET_EACH_LEVEL(X) \
  X(portable, 1, "any: -DPELNET_PORTABLE", \
    true) \
  X(sse4, 2, "x86: -msse4.1 -mno-avx", \
    PELNET_X86_HAS("sse4.1")) \
  X(avx2, 3, "x86: -mavx2 -mfma -mno-avx512f", \
    PELNET_X86_HAS("avx2") && PELNET_X86_HAS("fma")) \
  X(avx512, 4, "x86: -mfma -mavx512f -mavx512cd -mavx512bw -mavx512dq -mavx512vl -mno-avx512vnni", \
    runs(Isa::avx2) && PELNET_X86_HAS("avx512bw") && PELNET_X86_HAS("avx512dq") && PELNET_X86_HAS("avx512vl")) \
  X(avx512_vnni, 5, "x86: -mfma -mavx512f -mavx512cd -mavx512bw -mavx512dq -mavx512vl -mavx512vnni", \
    runs(Isa::avx512) && PELNET_X86_HAS("avx512vnni")) \
  X(neon, 6, "arm64: -march=armv8-a | arm32: -mfpu=neon", \
    arm_has_neon()) \
  X(neon_dot, 7, "arm64: -march=armv8.2-a+dotprod", \
    arm_has_dot_product())
// clang-format on

namespace pelnet {

#define PELNET_LEVEL_ENUMERATOR(name, number, build, test) name = (number),
enum class Isa { automatic = 0, PELNET_EACH_LEVEL(PELNET_LEVEL_ENUMERATOR) };
#undef PELNET_LEVEL_ENUMERATOR

namespace detail {

#define PELNET_LEVEL_VALUE(name, number, build, test) Isa::name,
inline constexpr Isa all_isas[] = {PELNET_EACH_LEVEL(PELNET_LEVEL_VALUE)};
#undef PELNET_LEVEL_VALUE

}  // namespace detail

inline const char* name(Isa isa) {
#define PELNET_LEVEL_NAME(level, number, build, test) \
  if (isa == Isa::level) return #level;
  PELNET_EACH_LEVEL(PELNET_LEVEL_NAME)
#undef PELNET_LEVEL_NAME
  return isa == Isa::automatic ? "auto" : "unknown";
}

}  // namespace pelnet

// This header decides whether the ISA level `xsimd` is built, and defines PELNET_TARGET_xsimd if
// so.
//
// The level is wanted wherever the command line enables vectors for which pelnet has no other
// level. On x86 and Arm it would never be chosen, so there it is built only on request.
// -DPELNET_XSIMD=1 requests it, and -DPELNET_XSIMD=0 leaves it out unless PELNET_ONE_LEVEL names
// it.
#pragma once

// An #if would silently read CMake's word ON as 0.
#if defined(PELNET_XSIMD)
static_assert(PELNET_XSIMD == 0 || PELNET_XSIMD == 1, "PELNET_XSIMD must be 0 or 1");
#endif

// PELNET_NAMES_XSIMD(macro) is 1 in an #if where the macro expands to `xsimd`, and otherwise 0.
// Only that name expands to two arguments, which moves its 1 into the second place.
#define PELNET_NAMED_xsimd xsimd, 1
#define PELNET_SECOND(first, second, ...) second
#define PELNET_EXPAND(tokens) tokens
#define PELNET_SECOND_OR_0(...) PELNET_EXPAND(PELNET_SECOND(__VA_ARGS__, 0, 0))
#define PELNET_NAMED(level) PELNET_SECOND_OR_0(PELNET_NAMED_##level)
#define PELNET_NAMES_XSIMD(macro) PELNET_NAMED(macro)

#if defined(PELNET_PORTABLE) || (defined(PELNET_DISPATCH) && !defined(PELNET_LIBRARY_LEVEL))
#define PELNET_WANTS_XSIMD 0
#elif defined(PELNET_LIBRARY_LEVEL) && !PELNET_NAMES_XSIMD(PELNET_LIBRARY_LEVEL)
#define PELNET_WANTS_XSIMD 0
#elif defined(PELNET_ONE_LEVEL)
#define PELNET_WANTS_XSIMD PELNET_NAMES_XSIMD(PELNET_ONE_LEVEL)
#elif defined(PELNET_XSIMD)
#define PELNET_WANTS_XSIMD PELNET_XSIMD
#elif defined(__wasm_simd128__) || defined(__riscv_vector) || defined(__VSX__)
#define PELNET_WANTS_XSIMD 1
#else
#define PELNET_WANTS_XSIMD 0
#endif

// A program that cannot have the level still gives the same bits on the portable one. So these are
// messages, which -Werror does not turn into errors. Each version of xsimd is known by its files,
// since xsimd/library.hpp must be the first to include any of them.
// clang-format off
#if !PELNET_WANTS_XSIMD
#elif !(defined(__wasm_simd128__) || defined(__riscv_vector) || defined(__VSX__) || defined(__SSE2__) || defined(_M_X64) || defined(__ARM_NEON))
// The command line enables no vectors that xsimd knows, so nothing is lost.
#elif !__has_include(<xsimd/xsimd.hpp>)
#pragma message("pelnet: the level xsimd is left out, since <xsimd/xsimd.hpp> is not on the include path. -DPELNET_XSIMD=0 silences this.")
#elif defined(__VSX__) && !__has_include(<xsimd/arch/xsimd_vsx.hpp>)
#pragma message("pelnet: the level xsimd is left out, since this xsimd is too old for POWER. Use xsimd 14 or later. -DPELNET_XSIMD=0 silences this.")
#elif defined(__riscv_vector) && !__has_include(<xsimd/arch/xsimd_rvv.hpp>)
#pragma message("pelnet: the level xsimd is left out, since this xsimd is too old for RISC-V vectors. Use xsimd 14 or later. -DPELNET_XSIMD=0 silences this.")
#elif defined(__riscv_vector) && !(defined(__riscv_v_fixed_vlen) && __riscv_v_fixed_vlen >= 128 && __riscv_v_fixed_vlen <= 512)
#pragma message("pelnet: the level xsimd is left out, since it needs RISC-V vectors of a fixed length from 128 to 512 bits. Pass -mrvv-vector-bits=zvl. -DPELNET_XSIMD=0 silences this.")
#elif defined(__wasm_simd128__) && !defined(__EMSCRIPTEN__)
#pragma message("pelnet: the level xsimd is left out, since xsimd supports WebAssembly only with Emscripten. -DPELNET_XSIMD=0 silences this.")
#else
#define PELNET_TARGET_xsimd
#endif
// clang-format on

#undef PELNET_WANTS_XSIMD
#undef PELNET_NAMES_XSIMD
#undef PELNET_NAMED
#undef PELNET_SECOND_OR_0
#undef PELNET_EXPAND
#undef PELNET_SECOND
#undef PELNET_NAMED_xsimd

// This header decides which ISA levels the compiler can build, and enables the instructions of each
// without any flag on the command line.
#pragma once

#include "pelnet/core/levels.hpp"
#include "pelnet/simd/xsimd/target.hpp"

// PELNET_TARGET_<level> is defined for each ISA level that can be built. Its value is the
// compiler's name for the instructions. MSVC ignores the value, since it accepts any intrinsic
// anywhere.
#if defined(PELNET_PORTABLE)
// Only the portable ISA level is built, and it needs no target.
#elif (defined(__x86_64__) || defined(__i386__) || defined(_M_X64) || defined(_M_IX86)) && \
    !defined(_M_ARM64EC)
#define PELNET_X86
#define PELNET_TARGET_sse2 "sse2"
#define PELNET_TARGET_sse4 "sse4.1"
// GCC for 64-bit Windows aligns its stack to only 16 bytes. An unoptimised build keeps vectors on
// the stack, so it cannot use wider ones.
#if !defined(_WIN64) || !defined(__GNUC__) || defined(__clang__) || defined(__OPTIMIZE__)
#define PELNET_TARGET_avx2 "avx2,fma"
#define PELNET_TARGET_avx512 "avx2,fma,avx512f,avx512bw,avx512dq,avx512vl"
#define PELNET_TARGET_avx512_vnni "avx2,fma,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni"
// These are the first compilers to know AVX-VNNI and AMX. Apple's version numbers run one ahead of
// Clang's own.
#if defined(__clang__) ? __clang_major__ >= 13 : (__GNUC__ >= 11 || _MSC_VER >= 1930)
#define PELNET_TARGET_avx_vnni "avx2,fma,avxvnni"
#if defined(__linux__) && defined(__LP64__)
#define PELNET_TARGET_amx PELNET_TARGET_avx512_vnni  // The AMX instructions are in assembly.
#endif
#endif
#endif

#elif defined(__aarch64__) && defined(__ARM_NEON)
#define PELNET_TARGET_neon
#if defined(__clang__)
// Every processor with the dot product also has Armv8.1's SQRDMLAH, which is the feature `rdm`.
#define PELNET_TARGET_neon_dot "dotprod,rdm"
#if __clang_major__ >= 13
#define PELNET_TARGET_neon_i8mm "dotprod,rdm,i8mm"
#endif
#else
// With GCC, the tags encode the further instructions themselves.
#define PELNET_TARGET_neon_dot "+simd"
#define PELNET_TARGET_neon_i8mm "+simd"
#endif

// xsimd follows the command line alone, so 32-bit ARM needs -mfpu=neon.
#elif defined(__ARM_NEON)
#define PELNET_TARGET_neon
#endif

// With pelnet::dispatch, only the library's own files compile kernels.
#if !defined(PELNET_DISPATCH) || defined(PELNET_LIBRARY_LEVEL)
#define PELNET_COMPILES_KERNELS
#endif

#define PELNET_PRAGMA(text) _Pragma(#text)
// Functions that are defined between PELNET_BEGIN_TARGET and PELNET_END_TARGET may use the
// instructions that `features` names. The macros are empty for the tests' emulation, which must run
// on any processor.
#if defined(PELNET_EMULATED) || !(defined(__GNUC__) || defined(__clang__))
#define PELNET_BEGIN_TARGET(features)
#define PELNET_END_TARGET
#elif defined(__clang__)
#define PELNET_BEGIN_TARGET(features) \
  PELNET_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define PELNET_END_TARGET PELNET_PRAGMA(clang attribute pop)
#else
#define PELNET_BEGIN_TARGET(features) \
  PELNET_PRAGMA(GCC push_options) PELNET_PRAGMA(GCC target(features))
#define PELNET_END_TARGET PELNET_PRAGMA(GCC pop_options)
#endif

// PELNET_EXPANSION gives what a macro expands to, as a string literal.
#define PELNET_SPELLING(text) #text
#define PELNET_EXPANSION(macro) PELNET_SPELLING(macro)

namespace pelnet::detail {

/// Returns whether this translation unit can compile the kernels of an ISA level.
/// -DPELNET_ONE_LEVEL=name leaves out all but that one.
constexpr bool built(Isa level) {
#if defined(PELNET_ONE_LEVEL)
  if (level != Isa::PELNET_ONE_LEVEL) return false;
#endif
    // An undefined PELNET_TARGET_<level> expands to its own name, which starts with 'P'. A defined
    // one expands to a quoted string, or to nothing.
#define PELNET_HAS_TARGET(name, number, test) \
  if (level == Isa::name)                     \
    return level == Isa::portable || PELNET_EXPANSION(PELNET_TARGET_##name)[0] != 'P';
  PELNET_EACH_LEVEL(PELNET_HAS_TARGET)
#undef PELNET_HAS_TARGET
  return false;
}

#if defined(PELNET_ONE_LEVEL) && !defined(PELNET_DISPATCH)
static_assert(built(Isa::PELNET_ONE_LEVEL),
              "PELNET_ONE_LEVEL names a level that this compiler cannot build for this processor");
#endif

// The tag and kernels of an ISA level are in a namespace of its name, so that the linker cannot
// take one level's function for another's. An argument of that namespace's type Level finds them
// by argument-dependent lookup.
#define PELNET_DECLARE_LEVEL(name, number, test) \
  namespace name {                               \
  struct Level {                                 \
    static constexpr Isa isa = Isa::name;        \
  };                                             \
  }
PELNET_EACH_LEVEL(PELNET_DECLARE_LEVEL)
#undef PELNET_DECLARE_LEVEL

}  // namespace pelnet::detail

#undef PELNET_SPELLING
#undef PELNET_EXPANSION

// This header includes xsimd, picks its architecture, and hides how its versions differ.
#pragma once

#include <cstdint>
#include <cstring>

#include "pelnet/simd/base.hpp"

#if defined(__wasm_simd128__) && !defined(__SSE__) && !__has_include(<xsimd/arch/xsimd_wasm.hpp>)
// This xsimd is older than its WebAssembly back end, as Debian 12's is. Emscripten implements the
// SSE intrinsics in WebAssembly SIMD, so xsimd's SSE4.1 back end serves instead. These macros are
// all that Emscripten's flag -msse4.1 does, and the host's own code does not get to see them.
#define __SSE__ 1
#define __SSE2__ 1
#define __SSE3__ 1
#define __SSSE3__ 1
#define __SSE4_1__ 1
#include <xsimd/xsimd.hpp>
#undef __SSE__
#undef __SSE2__
#undef __SSE3__
#undef __SSSE3__
#undef __SSE4_1__
#if !XSIMD_WITH_SSE2
#error "pelnet: this xsimd is too old for WebAssembly. Include pelnet before it, or pass -msse4.1."
#endif
#else
#include <xsimd/xsimd.hpp>
#endif

namespace pelnet::detail::xsimd {

// AVX has no integer instructions of 256 bits, and AVX-512 F none for 16-bit numbers. So x86 gets
// the best architecture that has both, up to 256 bits.
#if XSIMD_WITH_AVX2
using Arch = ::xsimd::avx2;
#elif XSIMD_WITH_AVX
using Arch = ::xsimd::sse4_2;
#else
using Arch = ::xsimd::default_arch;
#endif

using Words = ::xsimd::batch<Word, Arch>;
using Halves = ::xsimd::batch<std::int16_t, Arch>;
using UnsignedHalves = ::xsimd::batch<std::uint16_t, Arch>;
using Bytes = ::xsimd::batch<std::uint8_t, Arch>;

/// Reinterprets the bits of a vector. xsimd's bitwise_cast takes other arguments in each version.
template <class To, class From>
PELNET_INLINE To bits_as(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(static_cast<void*>(&to), &from, sizeof to);
  return to;
}

}  // namespace pelnet::detail::xsimd

// `Native`: the best tag that the including file's compiler flags allow.
#pragma once

#if !defined(PELNET_PORTABLE) && (defined(__SSE4_1__) || defined(__AVX__))
#include "pelnet/simd/x86.hpp"
namespace pelnet::detail {
#if defined(__AVX512BW__) && defined(__AVX512DQ__) && defined(__AVX512VNNI__)
using Native = Avx512Vnni;
#elif defined(__AVX512BW__) && defined(__AVX512DQ__)
using Native = Avx512;
#elif defined(__AVX2__)
using Native = Avx2;
#else
using Native = Sse4;
#endif
}  // namespace pelnet::detail

#elif !defined(PELNET_PORTABLE) && defined(__ARM_NEON)
#include "pelnet/simd/neon.hpp"
namespace pelnet::detail {
#if defined(__ARM_FEATURE_DOTPROD)
using Native = NeonDot;
#else
using Native = Neon;
#endif
}  // namespace pelnet::detail

#else
#include "pelnet/simd/portable.hpp"
namespace pelnet::detail {
using Native = Portable;
}  // namespace pelnet::detail
#endif

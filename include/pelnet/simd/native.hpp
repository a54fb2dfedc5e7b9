// `Native`: the best tag that the including file's compiler flags allow.
#pragma once

// Each tag's own file defines it where the flags allow, and makes it PELNET_BEST_TAG.
#if !defined(PELNET_PORTABLE) && (defined(__SSE4_1__) || defined(__AVX__))
#include "pelnet/simd/x86.hpp"
#elif !defined(PELNET_PORTABLE) && defined(__ARM_NEON)
#include "pelnet/simd/neon.hpp"
#else
#include "pelnet/simd/portable.hpp"
#define PELNET_BEST_TAG Portable
#endif

namespace pelnet::detail {
using Native = PELNET_BEST_TAG;
}

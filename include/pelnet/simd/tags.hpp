// This header includes the tag of every ISA level that this compiler can build. portable.hpp
// defines what each member of a tag means.
#pragma once

#include "pelnet/simd/one_lane.hpp"
#include "pelnet/simd/portable.hpp"

#if defined(PELNET_TARGET_xsimd)
#include "pelnet/simd/xsimd/tag.hpp"
#endif
#if defined(PELNET_X86)
#include "pelnet/simd/x86/sse.hpp"
#endif
#if defined(PELNET_TARGET_avx2)
#include "pelnet/simd/x86/avx2.hpp"
#include "pelnet/simd/x86/avx512.hpp"
#endif
#if defined(PELNET_TARGET_amx)
#include "pelnet/simd/x86/amx.hpp"
#endif
#if defined(PELNET_TARGET_neon)
#if !__has_include(<xsimd/xsimd.hpp>)
#error "pelnet's NEON kernels need xsimd on the include path. -DPELNET_PORTABLE does without both."
#endif
#include "pelnet/simd/neon.hpp"
#endif
#if defined(PELNET_TARGET_neon_dot)
#include "pelnet/simd/neon/dot.hpp"
#endif
#if defined(PELNET_TARGET_neon_i8mm)
#include "pelnet/simd/neon/i8mm.hpp"
#endif

// This header includes the file that PELNET_KERNELS names once for each ISA level, in that level's
// namespace and with its instructions enabled. It then undefines PELNET_KERNELS.
//
//     #define PELNET_KERNELS "pelnet/kernels/each_level/convolve.hpp"
//     #include "pelnet/simd/each_level.hpp"
//
// The place where a function is defined decides which instructions it may use, even if it is a
// template. So one definition could not serve all ISA levels. Neither this header nor the included
// file has an include guard.

#include "pelnet/simd/targets.hpp"

#if defined(PELNET_COMPILES_KERNELS)
#include "pelnet/simd/tags.hpp"

namespace pelnet::detail::portable {
#include PELNET_KERNELS
}

// The xsimd level uses only the instructions that the command line enables.
#if defined(PELNET_TARGET_xsimd)
namespace pelnet::detail::xsimd {
#include PELNET_KERNELS
}
#endif

#if defined(PELNET_TARGET_sse2)
PELNET_BEGIN_TARGET(PELNET_TARGET_sse2)
namespace pelnet::detail::sse2 {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_sse4)
PELNET_BEGIN_TARGET(PELNET_TARGET_sse4)
namespace pelnet::detail::sse4 {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_avx2)
PELNET_BEGIN_TARGET(PELNET_TARGET_avx2)
namespace pelnet::detail::avx2 {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_avx_vnni)
PELNET_BEGIN_TARGET(PELNET_TARGET_avx_vnni)
namespace pelnet::detail::avx_vnni {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_avx512)
PELNET_BEGIN_TARGET(PELNET_TARGET_avx512)
namespace pelnet::detail::avx512 {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_avx512_vnni)
PELNET_BEGIN_TARGET(PELNET_TARGET_avx512_vnni)
namespace pelnet::detail::avx512_vnni {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_amx)
PELNET_BEGIN_TARGET(PELNET_TARGET_amx)
namespace pelnet::detail::amx {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

// NEON is built only if the command line already enables it, so it needs no change of target.
#if defined(PELNET_TARGET_neon)
namespace pelnet::detail::neon {
#include PELNET_KERNELS
}
#endif

#if defined(PELNET_TARGET_neon_dot)
PELNET_BEGIN_TARGET(PELNET_TARGET_neon_dot)
namespace pelnet::detail::neon_dot {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#if defined(PELNET_TARGET_neon_i8mm)
PELNET_BEGIN_TARGET(PELNET_TARGET_neon_i8mm)
namespace pelnet::detail::neon_i8mm {
#include PELNET_KERNELS
}
PELNET_END_TARGET
#endif

#endif
#undef PELNET_KERNELS

// Includes the file that PELNET_KERNELS names once for each level, in that level's namespace and
// with its instructions. A function takes its instructions from where it is defined, even a
// template, so one definition could not serve them all. This file has no guard, nor has that one.

#include "pelnet/simd/targets.hpp"

#if defined(PELNET_COMPILES_KERNELS)
#include "pelnet/simd/tags.hpp"

namespace pelnet::detail::portable {
#include PELNET_KERNELS
}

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

#endif
#undef PELNET_KERNELS

// What the last column of the table in core/levels.hpp asks the processor. Each answers false on a
// processor of another family.
#pragma once

#if (defined(__aarch64__) || defined(__arm__)) && defined(__linux__)
#include <sys/auxv.h>
#elif defined(__aarch64__) && defined(__APPLE__)
#include <sys/sysctl.h>
#endif

#if (defined(__x86_64__) || defined(__i386__)) && defined(__GNUC__)
#define PELNET_X86_HAS(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature) != 0)
#else
#define PELNET_X86_HAS(feature) false
#endif

namespace pelnet::detail {

inline bool arm_has_neon() {
#if defined(__aarch64__)
  return true;
#elif defined(__arm__) && defined(__linux__)
  constexpr unsigned long neon = 1 << 12;  // Linux's HWCAP_NEON, which glibc calls HWCAP_ARM_NEON
  return (getauxval(AT_HWCAP) & neon) != 0;
#else
  return false;
#endif
}

inline bool arm_has_dot_product() {
#if defined(__aarch64__) && defined(__linux__)
  return (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0;
#elif defined(__aarch64__) && defined(__APPLE__)
  int has = 0;
  size_t size = sizeof has;
  return sysctlbyname("hw.optional.arm.FEAT_DotProd", &has, &size, nullptr, 0) == 0 && has != 0;
#else
  return false;
#endif
}

}  // namespace pelnet::detail

// Asks the processor and the operating system which levels may run, as each one's manual says to.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pelnet/simd/targets.hpp"

#if defined(__APPLE__)
#include <sys/sysctl.h>
#elif (defined(__aarch64__) || defined(__arm__)) && (defined(__linux__) || defined(__FreeBSD__))
#include <sys/auxv.h>
#define PELNET_AUXV
#elif defined(__aarch64__) && defined(_WIN32)
// As <windows.h> declares it; that header's macros must not reach the host.
extern "C" __declspec(dllimport) int __stdcall IsProcessorFeaturePresent(unsigned long feature);
#elif defined(PELNET_X86) && !defined(__GNUC__) && !defined(__clang__)
#include <intrin.h>
#endif

namespace pelnet::detail {

#if defined(__APPLE__)
inline bool apple_has(const char* feature) {
  int has = 0;
  std::size_t size = sizeof has;
  return sysctlbyname(feature, &has, &size, nullptr, 0) == 0 && has != 0;
}
#endif

namespace x86 {

/// CPUID's registers by leaf and subleaf, and the register state that the system saves.
enum Register { ecx_1, edx_1, ebx_7_0, ecx_7_0, edx_7_0, eax_7_1, xcr0, register_count };

struct Feature {
  Register where;
  std::uint32_t bits;
};

// From Intel's Software Developer's Manual: CPUID in volume 2, and XCR0 in volume 1, chapter 13.
inline constexpr Feature sse2{edx_1, 1U << 26}, ssse3{ecx_1, 1U << 9}, sse4_1{ecx_1, 1U << 19},
    fma{ecx_1, 1U << 12}, osxsave{ecx_1, 1U << 27}, avx{ecx_1, 1U << 28}, avx2{ebx_7_0, 1U << 5},
    avx512f{ebx_7_0, 1U << 16}, avx512dq{ebx_7_0, 1U << 17}, avx512bw{ebx_7_0, 1U << 30},
    avx512vl{ebx_7_0, 1U << 31}, avx512_vnni{ecx_7_0, 1U << 11}, amx_tile{edx_7_0, 1U << 24},
    amx_int8{edx_7_0, 1U << 25}, avx_vnni{eax_7_1, 1U << 4};
inline constexpr Feature ymm{xcr0, 3U << 1}, zmm{xcr0, 7U << 5}, tmm{xcr0, 3U << 17};

/// All zeros on a processor of another family.
struct Cpu {
  std::uint32_t registers[register_count] = {};

  template <class... Features>
  constexpr bool has(Features... wanted) const {
    return (((registers[wanted.where] & wanted.bits) == wanted.bits) && ...);
  }
};

#if defined(PELNET_X86) && !defined(PELNET_EMULATED)
struct Leaf {
  std::uint32_t eax, ebx, ecx, edx;
};

#if defined(__GNUC__) || defined(__clang__)
inline Leaf cpuid(int leaf, int subleaf) {
  Leaf r{};
  __asm__("cpuid" : "=a"(r.eax), "=b"(r.ebx), "=c"(r.ecx), "=d"(r.edx) : "a"(leaf), "c"(subleaf));
  return r;
}
inline std::uint32_t saved_state() {
  std::uint32_t low = 0;
  __asm__ volatile("xgetbv" : "=a"(low) : "c"(0) : "edx");
  return low;
}
#else
inline Leaf cpuid(int leaf, int subleaf) {
  int r[4];
  __cpuidex(r, leaf, subleaf);
  return {std::uint32_t(r[0]), std::uint32_t(r[1]), std::uint32_t(r[2]), std::uint32_t(r[3])};
}
inline std::uint32_t saved_state() { return static_cast<std::uint32_t>(_xgetbv(0)); }
#endif

inline Cpu read_cpu() {
  // A leaf beyond the last repeats another's answer, so each is asked for only if it exists.
  const Leaf basic = cpuid(1, 0), extended = cpuid(0, 0).eax >= 7 ? cpuid(7, 0) : Leaf{};
  Cpu cpu{{basic.ecx, basic.edx, extended.ebx, extended.ecx, extended.edx}};
  if (extended.eax >= 1) cpu.registers[eax_7_1] = cpuid(7, 1).eax;
  if (cpu.has(osxsave)) cpu.registers[xcr0] = saved_state();
#if defined(__APPLE__)  // macOS starts to save these registers when a thread first uses them
  if (apple_has("hw.optional.avx512f")) cpu.registers[xcr0] |= zmm.bits;
#endif
  return cpu;
}
#else
inline Cpu read_cpu() {
  Cpu cpu;
#if defined(PELNET_EMULATED)
  for (std::uint32_t& bits : cpu.registers) bits = ~0U;
#endif
  return cpu;
}
#endif

}  // namespace x86

namespace arm {

#if defined(PELNET_AUXV)
/// The bits are the kernels' own. C libraries name them differently, and old ones not at all.
inline bool has_capability(int bit) {
  unsigned long bits = 0;
#if defined(__FreeBSD__)
  if (elf_aux_info(AT_HWCAP, &bits, sizeof bits) != 0) return false;
#else
  bits = getauxval(AT_HWCAP);
#endif
  return (bits >> bit & 1) != 0;
}
#endif

inline bool has_neon() {
#if defined(__arm__) && defined(PELNET_AUXV)
  constexpr int hwcap_neon = 12;
  return has_capability(hwcap_neon);
#elif defined(__ARM_NEON)
  return true;
#else
  return false;
#endif
}

inline bool has_dot_product() {
#if !defined(__aarch64__)
  return false;
#elif defined(PELNET_AUXV)
  constexpr int hwcap_asimddp = 20;
  return has_capability(hwcap_asimddp);
#elif defined(__ARM_FEATURE_DOTPROD)
  return true;
#elif defined(__APPLE__)
  return apple_has("hw.optional.arm.FEAT_DotProd");
#elif defined(_WIN32)
  constexpr unsigned long pf_arm_v82_dp_instructions_available = 43;
  return IsProcessorFeaturePresent(pf_arm_v82_dp_instructions_available) != 0;
#else
  return false;
#endif
}

}  // namespace arm

inline bool runs(Isa level, const x86::Cpu& cpu) {
#define PELNET_RUNS(name, number, test) \
  if (level == Isa::name) return (test);
  PELNET_EACH_LEVEL(PELNET_RUNS)
#undef PELNET_RUNS
  return false;
}

/// Whether the processor has a level. AMX needs the system's permission as well.
inline bool processor_has(Isa level) {
  // Asked once, since a hypervisor or a system call answers. A bit for each level's number.
  static const unsigned levels = [] {
    const x86::Cpu cpu = x86::read_cpu();
    unsigned found = 0;
    for (const Isa isa : all_isas) found |= runs(isa, cpu) ? 1U << static_cast<int>(isa) : 0;
    return found;
  }();
  const auto number = static_cast<unsigned>(level);
  return number < 32 && (levels >> number & 1) != 0;
}

}  // namespace pelnet::detail

#undef PELNET_AUXV

// This header asks the processor and the operating system which ISA levels can run.
// core/levels.hpp lists the features that each one needs.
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
// This repeats the declaration in <windows.h>, whose macros must not reach the host.
extern "C" __declspec(dllimport) int __stdcall IsProcessorFeaturePresent(unsigned long feature);
#elif defined(PELNET_X86) && !defined(__GNUC__) && !defined(__clang__)
#include <intrin.h>
#endif

namespace pelnet::detail {

#if defined(__APPLE__)
/// Returns whether the sysctl of that name exists and is not zero.
inline bool apple_has(const char* feature) {
  int has = 0;
  std::size_t size = sizeof has;
  return sysctlbyname(feature, &has, &size, nullptr, 0) == 0 && has != 0;
}
#endif

namespace x86 {

/// These registers hold the feature bits. `ebx_7_0` is EBX after CPUID with leaf 7 and subleaf 0,
/// and so on. XCR0 says which register state the operating system saves on a context switch.
enum Register { ecx_1, edx_1, ebx_7_0, ecx_7_0, edx_7_0, eax_7_1, xcr0, register_count };

/// A feature is present if all of `bits` are set in the register `where`.
struct Feature {
  Register where;
  std::uint32_t bits;
};

// The bits are from Intel's Software Developer's Manual, which describes CPUID in volume 2, and
// XCR0 in volume 1, chapter 13.
inline constexpr Feature sse2{edx_1, 1U << 26};
inline constexpr Feature ssse3{ecx_1, 1U << 9};
inline constexpr Feature fma{ecx_1, 1U << 12};
inline constexpr Feature sse4_1{ecx_1, 1U << 19};
inline constexpr Feature osxsave{ecx_1, 1U << 27};  ///< The system has enabled XGETBV.
inline constexpr Feature avx{ecx_1, 1U << 28};
inline constexpr Feature avx2{ebx_7_0, 1U << 5};
inline constexpr Feature avx512f{ebx_7_0, 1U << 16};
inline constexpr Feature avx512dq{ebx_7_0, 1U << 17};
inline constexpr Feature avx512bw{ebx_7_0, 1U << 30};
inline constexpr Feature avx512vl{ebx_7_0, 1U << 31};
inline constexpr Feature avx512_vnni{ecx_7_0, 1U << 11};
inline constexpr Feature amx_tile{edx_7_0, 1U << 24};
inline constexpr Feature amx_int8{edx_7_0, 1U << 25};
inline constexpr Feature avx_vnni{eax_7_1, 1U << 4};

// Each bit of XCR0 stands for one state component.
inline constexpr std::uint32_t xcr0_sse = 1U << 1;        ///< It is the XMM registers.
inline constexpr std::uint32_t xcr0_avx = 1U << 2;        ///< It is the upper halves of YMM.
inline constexpr std::uint32_t xcr0_opmask = 1U << 5;     ///< It is the mask registers.
inline constexpr std::uint32_t xcr0_zmm_hi256 = 1U << 6;  ///< It is the upper halves of ZMM0-15.
inline constexpr std::uint32_t xcr0_hi16_zmm = 1U << 7;   ///< It is ZMM16-31.
inline constexpr std::uint32_t xcr0_tilecfg = 1U << 17;   ///< It is AMX's configuration.
inline constexpr std::uint32_t xcr0_tiledata = 1U << 18;  ///< It is AMX's tile registers.

// A program may use a kind of register only if the system saves all of its components.
inline constexpr Feature ymm{xcr0, xcr0_sse | xcr0_avx};
inline constexpr Feature zmm{xcr0, xcr0_opmask | xcr0_zmm_hi256 | xcr0_hi16_zmm};
inline constexpr Feature tmm{xcr0, xcr0_tilecfg | xcr0_tiledata};

/// This holds a processor's feature bits. They are all zero if it is not an x86.
struct Cpu {
  std::uint32_t registers[register_count] = {};

  /// Returns whether every one of the features is present.
  template <class... Features>
  constexpr bool has(Features... wanted) const {
    return (((registers[wanted.where] & wanted.bits) == wanted.bits) && ...);
  }
};

#if defined(PELNET_X86) && !defined(PELNET_EMULATED)
/// CPUID returns these four registers.
struct Leaf {
  std::uint32_t eax, ebx, ecx, edx;
};

// cpuid() runs the instruction of that name, and saved_state() returns the low 32 bits of XCR0.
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
  constexpr int highest_leaf_query = 0;  // EAX returns the highest leaf.
  constexpr int basic_feature_leaf = 1;
  constexpr int extended_feature_leaf = 7;  // With subleaf 0, EAX returns the highest subleaf.

  // A leaf beyond the highest returns another leaf's data, so each is read only if it exists.
  const Leaf basic = cpuid(basic_feature_leaf, 0);
  const bool has_extended = cpuid(highest_leaf_query, 0).eax >= extended_feature_leaf;
  const Leaf extended = has_extended ? cpuid(extended_feature_leaf, 0) : Leaf{};
  Cpu cpu{{basic.ecx, basic.edx, extended.ebx, extended.ecx, extended.edx}};
  if (extended.eax >= 1) cpu.registers[eax_7_1] = cpuid(extended_feature_leaf, 1).eax;
  if (cpu.has(osxsave)) cpu.registers[xcr0] = saved_state();
#if defined(__APPLE__)
  // macOS starts to save the AVX-512 registers only when a thread first uses them.
  if (apple_has("hw.optional.avx512f")) cpu.registers[xcr0] |= zmm.bits;
#endif
  return cpu;
}
#else
/// The tests' emulation has every feature. A build without the x86 ISA levels has none.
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
/// Returns one bit of AT_HWCAP or AT_HWCAP2. The operating system defines the bits. Callers give
/// them by number, since C libraries name them differently, and old ones not at all.
inline bool has_capability(int word, int bit) {
  unsigned long bits = 0;
#if defined(__FreeBSD__)
  if (elf_aux_info(word, &bits, sizeof bits) != 0) return false;
#else
  bits = getauxval(static_cast<unsigned long>(word));
#endif
  return (bits >> bit & 1) != 0;
}
#endif

inline bool has_neon() {
#if defined(__arm__) && defined(PELNET_AUXV)
  constexpr int hwcap_neon = 12;
  return has_capability(AT_HWCAP, hwcap_neon);
#elif defined(__ARM_NEON)
  return true;
#else
  return false;
#endif
}

/// Returns whether the processor has the SDOT instruction (FEAT_DotProd).
inline bool has_dot_product() {
#if !defined(__aarch64__)
  return false;
#elif defined(PELNET_AUXV)
  constexpr int hwcap_asimddp = 20;
  return has_capability(AT_HWCAP, hwcap_asimddp);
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

/// Returns whether the processor has the USMMLA and USDOT instructions (FEAT_I8MM).
inline bool has_byte_matrices() {
#if !defined(__aarch64__)
  return false;
#elif defined(PELNET_AUXV) && defined(AT_HWCAP2)
  constexpr int hwcap2_i8mm = 13;
  return has_capability(AT_HWCAP2, hwcap2_i8mm);
#elif defined(__ARM_FEATURE_MATMUL_INT8)
  return true;
#elif defined(__APPLE__)
  return apple_has("hw.optional.arm.FEAT_I8MM");
#elif defined(_WIN32)
  constexpr unsigned long pf_arm_v82_i8mm_instructions_available = 66;
  return IsProcessorFeaturePresent(pf_arm_v82_i8mm_instructions_available) != 0;
#else
  return false;
#endif
}

}  // namespace arm

/// Returns whether an ISA level passes its test in core/levels.hpp. The x86 tests read `cpu`, and
/// the Arm tests ask the system.
inline bool runs(Isa level, const x86::Cpu& cpu) {
#define PELNET_RUNS(name, number, test) \
  if (level == Isa::name) return (test);
  PELNET_EACH_LEVEL(PELNET_RUNS)
#undef PELNET_RUNS
  return false;
}

/// Returns whether the processor has an ISA level. AMX needs the system's permission as well.
inline bool processor_has(Isa level) {
  // The answers are kept, since each may take a trap to a hypervisor or a system call. Bit n is set
  // if the processor has the ISA level whose number is n.
  static const unsigned levels = [] {
    const x86::Cpu cpu = x86::read_cpu();
    unsigned found = 0;
    for (const Isa isa : all_isas) found |= runs(isa, cpu) ? 1U << static_cast<int>(isa) : 0;
    return found;
  }();
  const auto number = static_cast<unsigned>(level);
  constexpr unsigned mask_bits = 32;
  return number < mask_bits && (levels >> number & 1) != 0;
}

}  // namespace pelnet::detail

#undef PELNET_AUXV

// Linux lets a process use AMX only after it has asked (Documentation/arch/x86/xstate.rst).
#pragma once

#include <atomic>

#include "pelnet/simd/cpu.hpp"

namespace pelnet::detail {

/// It is true once the system has been seen to permit AMX. A permission is never taken back.
inline std::atomic<bool> amx_permitted{false};

// ask_for_amx() requests the permission for the whole process, and returns whether it was granted.
// system_permits_amx() only reads whether the process has it.
#if defined(PELNET_EMULATED)
inline bool ask_for_amx() { return true; }
inline bool system_permits_amx() { return true; }
#elif defined(__linux__) && defined(__x86_64__) && defined(__LP64__)
/// The XSAVE state component that holds the tile registers. Linux calls it XFEATURE_XTILEDATA.
inline constexpr int tile_data_state = 18;

/// Makes the system call directly, since the C library need not declare it, and since errno belongs
/// to the host.
inline bool arch_prctl_succeeds(long code, unsigned long argument) {
  constexpr long sys_arch_prctl = 158;
  long result = sys_arch_prctl;  // RAX holds the call's number before, and its result after.
  __asm__ volatile("syscall" : "+a"(result) : "D"(code), "S"(argument) : "rcx", "r11", "memory");
  return result == 0;
}

inline bool ask_for_amx() {
  constexpr long arch_req_xcomp_perm = 0x1023;
  return arch_prctl_succeeds(arch_req_xcomp_perm, tile_data_state);
}

inline bool system_permits_amx() {
  constexpr long arch_get_xcomp_perm = 0x1022;
  std::uint64_t states = 0;
  return arch_prctl_succeeds(arch_get_xcomp_perm, reinterpret_cast<std::uintptr_t>(&states)) &&
         (states >> tile_data_state & 1) != 0;
}
#else
inline bool ask_for_amx() { return false; }
inline bool system_permits_amx() { return false; }
#endif

/// Notices a permission that the host has obtained. It may make a system call, so it should not be
/// called for each block.
inline void notice_amx_permission() {
  if (processor_has(Isa::amx) && !amx_permitted && system_permits_amx()) amx_permitted = true;
}

}  // namespace pelnet::detail

// Picks among the compiled kernel tables by what the processor reports.
#if defined(PELNET_DISPATCH_ARM) && defined(__linux__)
#include <sys/auxv.h>
#endif

#include "tables.hpp"

namespace pelnet::detail {
namespace {

bool runs(Isa level) {
#if defined(PELNET_DISPATCH_X86)
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (level == Isa::sse4) return __builtin_cpu_supports("sse4.1");
  if (level == Isa::avx2) return avx2;
  if (level == Isa::avx512) return avx512;
  if (level == Isa::avx512_vnni) return avx512 && __builtin_cpu_supports("avx512vnni");
#elif defined(PELNET_DISPATCH_ARM) && defined(__aarch64__)
  if (level == Isa::neon) return true;
#if defined(__linux__)
  if (level == Isa::neon_dot) return (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0;
#elif defined(__APPLE__)
  if (level == Isa::neon_dot) return true;
#endif
#elif defined(PELNET_DISPATCH_ARM) && defined(__linux__)
  if (level == Isa::neon) return (getauxval(AT_HWCAP) & HWCAP_ARM_NEON) != 0;
#endif
  return level == Isa::portable;
}

}  // namespace

Isa resolve(Isa isa) {
  static const Isa best = [] {
    Isa found = Isa::portable;
    for (const Isa level : all_isas) found = runs(level) ? level : found;
    return found;
  }();
  return isa == Isa::automatic ? best : runs(isa) ? isa : Isa::automatic;
}

template <class Table>
const Table& table_at([[maybe_unused]] Isa level) {
#if defined(PELNET_DISPATCH_X86)
  if (level == Isa::avx512_vnni) return compiled_table<Table, Isa::avx512_vnni>();
  if (level == Isa::avx512) return compiled_table<Table, Isa::avx512>();
  if (level == Isa::avx2) return compiled_table<Table, Isa::avx2>();
  if (level == Isa::sse4) return compiled_table<Table, Isa::sse4>();
#elif defined(PELNET_DISPATCH_ARM)
#if defined(__aarch64__)
  if (level == Isa::neon_dot) return compiled_table<Table, Isa::neon_dot>();
#endif
  if (level == Isa::neon) return compiled_table<Table, Isa::neon>();
#endif
  return compiled_table<Table, Isa::portable>();
}

#define PELNET_INSTANTIATE(Table) template const Table& table_at<Table>(Isa);
PELNET_EACH_TABLE(PELNET_INSTANTIATE)

}  // namespace pelnet::detail

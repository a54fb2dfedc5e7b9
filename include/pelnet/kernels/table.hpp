// Finds the kernels for an instruction set.
//
// Kernels come in tables: structs of function pointers, which each level's `make_table` fills. A
// plain include compiles the tables that a program uses, for every level. With PELNET_DISPATCH,
// which the target pelnet::dispatch defines, they come from src/kernels.cpp instead.
#pragma once

#include "pelnet/core/context.hpp"
#include "pelnet/core/result.hpp"
#include "pelnet/simd/amx_permission.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet {
namespace detail {

/// This is the table of an operator without kernels. It also shows whether a level is in the build.
struct NoKernels {};

template <class Level>
constexpr NoKernels make_table(NoKernels* /*kind*/, Level /*level*/) {
  return {};
}

/// Returns null for a level that is not in the build.
template <class Table, class Level>
const Table* compiled_table();

#if defined(PELNET_COMPILES_KERNELS)
template <class Table, class Level>
const Table* compiled_table() {
  if constexpr (built(Level::isa)) {
    static constexpr Table table = make_table(static_cast<Table*>(nullptr), Level{});
    return &table;
  } else {
    return nullptr;
  }
}
#endif

template <class Table>
const Table* find_table(Isa level) {
#define PELNET_PICK(name, number, test) \
  if (level == Isa::name) return compiled_table<Table, name::Level>();
  PELNET_EACH_LEVEL(PELNET_PICK)
#undef PELNET_PICK
  return nullptr;
}

/// Returns the table of a level that resolve() or find_level() gave.
template <class Table>
const Table& table_at(Isa level) {
  const Table* const table = find_table<Table>(level);
  // Two files of a program may hold different levels, as with and without -mfpu=neon. The linker
  // may then take resolve() from one and this table from the other.
  return *(table != nullptr ? table : find_table<Table>(Isa::portable));
}

/// Returns whether a level is in the build and in the processor.
inline bool possible(Isa level) {
  return processor_has(level) && find_table<NoKernels>(level) != nullptr;
}

/// Returns the level that serves `isa`, or Isa::automatic if this processor or build has none.
inline Isa resolve(Isa isa) {
  // Permission for AMX may come later, so only the best of the other levels is kept.
  static const Isa without_amx = [] {
    Isa best = Isa::automatic;
    for (const Isa level : all_isas) {
      if (level != Isa::amx && possible(level)) best = level;
    }
    notice_amx_permission();
    return best;
  }();
  if (isa == Isa::automatic) return amx_permitted && possible(Isa::amx) ? Isa::amx : without_amx;
  if (isa == Isa::amx && !amx_permitted) return Isa::automatic;
  return possible(isa) ? isa : Isa::automatic;
}

}  // namespace detail

/// Returns whether this build has kernels for `isa` that this processor can run.
inline bool supported(Isa isa) {
  detail::notice_amx_permission();
  return detail::resolve(isa) != Isa::automatic;
}

/// Returns the level that Isa::automatic stands for.
inline Isa best_isa() {
  detail::notice_amx_permission();
  return detail::resolve(Isa::automatic);
}

/// Asks Linux to let this process use Intel AMX, and says whether pelnet now does. The permission
/// is process-wide and makes `sigaltstack` refuse small stacks, so pelnet never asks by itself.
inline bool request_amx() {
  return detail::possible(Isa::amx) && detail::ask_for_amx() && supported(Isa::amx);
}

namespace detail {

/// Returns the level that a call runs on, or why the context's choice cannot be had.
inline Result<Isa> find_level(const Context& context) {
  if (context.isa == Isa::amx) notice_amx_permission();
  const Isa level = resolve(context.isa);
  if (level != Isa::automatic) return level;
  if (context.isa == Isa::amx && possible(Isa::amx))
    return Status(Error::unsupported, "this process may not use AMX; request_amx() asks for it");
  if (context.isa == Isa::automatic)
    return Status(Error::unsupported, "this processor lacks the one level that the build holds");
  return Status(Error::unsupported, "instruction set ", name(context.isa),
                " is not available on this processor or in this build");
}

template <class Table>
Result<const Table*> find_kernels(const Context& context) {
  PELNET_TRY_VALUE(level, find_level(context));
  return &table_at<Table>(level);
}

}  // namespace detail
}  // namespace pelnet

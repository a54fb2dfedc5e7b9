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

/// The table of an operator that has none, and the sign that a level is in the build.
struct NoKernels {};

template <class Level>
constexpr NoKernels make_table(NoKernels* /*kind*/, Level /*level*/) {
  return {};
}

/// Null for a level that is not in the build.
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

/// `level` comes from resolve().
template <class Table>
const Table& table_at(Isa level) {
  const Table* const table = find_table<Table>(level);
  // Where files differ in their levels, as with and without -mfpu=neon, the linker mixes them.
  return *(table != nullptr ? table : find_table<Table>(Isa::portable));
}

/// Whether a level is in the build and in the processor.
inline bool possible(Isa level) {
  return processor_has(level) && find_table<NoKernels>(level) != nullptr;
}

/// The level that serves `isa`, or Isa::automatic if this processor or build has none.
inline Isa resolve(Isa isa) {
  static const Isa without_amx = [] {
    Isa best = Isa::automatic;
    for (const Isa level : all_isas) best = level != Isa::amx && possible(level) ? level : best;
    notice_amx_permission();
    return best;
  }();
  if (isa == Isa::automatic) return amx_permitted && possible(Isa::amx) ? Isa::amx : without_amx;
  return possible(isa) && (isa != Isa::amx || amx_permitted) ? isa : Isa::automatic;
}

}  // namespace detail

/// Whether this build has kernels for `isa` that this processor can run.
inline bool supported(Isa isa) {
  detail::notice_amx_permission();
  return detail::resolve(isa) != Isa::automatic;
}

/// The level that Isa::automatic stands for.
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

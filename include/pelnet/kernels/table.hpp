// Finds the kernels for an instruction set.
//
// Kernels come in tables: structs of function pointers with a `make<Tag>()`. Plain inclusion fills
// them for the including file's flags. With PELNET_DISPATCH, which the target pelnet::dispatch
// defines, they come from src/kernels.cpp, compiled once for each instruction set.
#pragma once

#include "pelnet/core/context.hpp"
#include "pelnet/core/result.hpp"
#include "pelnet/simd/base.hpp"
#if !defined(PELNET_DISPATCH)
#include "pelnet/simd/native.hpp"
#endif

namespace pelnet {
namespace detail {

#if defined(PELNET_DISPATCH)
/// The level that serves `isa`, or Isa::automatic if this processor or build has none.
Isa resolve(Isa isa);

template <class Table>
const Table& table_at(Isa level);
#else
inline Isa resolve(Isa isa) {
  return isa == Isa::automatic || isa == Native::isa ? Native::isa : Isa::automatic;
}

template <class Table>
const Table& table_at(Isa /*level*/) {
  static constexpr Table table = Table::template make<Native>();
  return table;
}
#endif

}  // namespace detail

/// Whether this build has kernels for `isa` that this processor can run.
inline bool supported(Isa isa) { return detail::resolve(isa) != Isa::automatic; }

/// The level that Isa::automatic stands for.
inline Isa best_isa() { return detail::resolve(Isa::automatic); }

namespace detail {

inline Result<Isa> find_level(const Context& context) {
  const Isa level = resolve(context.isa);
  if (level != Isa::automatic) return level;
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

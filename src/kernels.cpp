// Compiled once for each instruction set, whose name is PELNET_LEVEL.

// The linker keeps one copy of each inline function, and might keep the one with the newest
// instructions. So xsimd and the tags get namespaces of their own for each level, and kernels call
// nothing that is not a template over their tag. tests/kernels/symbols.cmake holds them to that.
#define PELNET_JOIN_EXPANDED(a, b) a##b
#define PELNET_JOIN(a, b) PELNET_JOIN_EXPANDED(a, b)
#define xsimd PELNET_JOIN(xsimd_, PELNET_LEVEL)
#define PELNET_TAGS PELNET_JOIN(tags_, PELNET_LEVEL)

#include "pelnet/simd/native.hpp"
#include "tables.hpp"

namespace pelnet::detail {

static_assert(Native::isa == Isa::PELNET_LEVEL, "the level's flags must select its own tag");

// NOLINTBEGIN(bugprone-macro-parentheses)
#define PELNET_COMPILE(Table)                               \
  template <>                                               \
  const Table& compiled_table<Table, Isa::PELNET_LEVEL>() { \
    static constexpr Table table = Table::make<Native>();   \
    return table;                                           \
  }
// NOLINTEND(bugprone-macro-parentheses)
PELNET_EACH_TABLE(PELNET_COMPILE)

}  // namespace pelnet::detail

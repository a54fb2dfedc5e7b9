// Picks among the compiled kernel tables by what the processor reports.
#include <string_view>

#include "cpu.hpp"
#include "tables.hpp"

namespace pelnet::detail {
namespace {

/// `entry` is a level's name between commas.
constexpr bool built(std::string_view entry) {
  return std::string_view("," PELNET_BUILT_LEVELS ",").find(entry) != std::string_view::npos;
}

bool runs(Isa level) {
#define PELNET_RUNS(name, number, build, test) \
  if (level == Isa::name) return built("," #name ",") && (test);
  PELNET_EACH_LEVEL(PELNET_RUNS)  // NOLINT(misc-redundant-expression): on other families
  return false;
}

}  // namespace

Isa resolve(Isa isa) {
  // Asked once, since some systems answer by a system call. A bit for each level's number.
  static const struct Found {
    unsigned levels = 0;
    Isa best = Isa::portable;

    Found() {
      for (const Isa level : all_isas) {
        if (!runs(level)) continue;
        levels |= 1U << static_cast<int>(level);
        best = level;
      }
    }
  } found;
  if (isa == Isa::automatic) return found.best;
  const auto number = static_cast<unsigned>(isa);
  return number < 32 && (found.levels >> number & 1) != 0 ? isa : Isa::automatic;
}

template <class Table>
const Table& table_at(Isa level) {
#define PELNET_PICK(name, number, build, test)                         \
  if constexpr (built("," #name ",")) {                                \
    if (level == Isa::name) return compiled_table<Table, Isa::name>(); \
  }
  PELNET_EACH_LEVEL(PELNET_PICK)
  return compiled_table<Table, Isa::portable>();
}

#define PELNET_INSTANTIATE(Table) template const Table& table_at<Table>(Isa);
PELNET_EACH_TABLE(PELNET_INSTANTIATE)

}  // namespace pelnet::detail
